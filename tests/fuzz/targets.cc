// The libFuzzer targets, in one program: --target=NAME chooses. Anything but a result or a refusal is a finding.
#include <fmt/core.h>
#include <unistd.h>
#include <zlib.h>

#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <map>
#include <string_view>
#include <utility>

#include "client/recording/config.h"
#include "client/recording/folders/file_times.h"
#include "client/recording/io/fail.h"
#include "client/recording/point_file.h"
#include "client/recording/recording.h"
#include "client/recording/text/strings.h"
#include "client/recording/trajectory.h"
#include "proto/cpp/cloud_decoder.h"
#include "proto/cpp/compact_encoder.h"
#include "proto/cpp/packed_points.h"
#include "proto/cpp/request_parser.h"

namespace fleetlio::recording {
namespace {

namespace fs = std::filesystem;

void Require(bool holds) {
  if (!holds) std::abort();
}

uint8_t TakeChoice(std::string_view& input) {
  if (input.empty()) return 0;
  const uint8_t choice = input[0];
  input.remove_prefix(1);
  return choice;
}

// Under TMPDIR, which the caller removes.
fs::path Save(const fs::path& name, std::string_view bytes) {
  fs::path path = fs::temp_directory_path() / fmt::format("fuzz-{}", getpid()) / name;
  fs::create_directories(path.parent_path());
  fs::remove(path);  // Some file systems flush a file that is truncated.
  std::ofstream(path, std::ios::binary) << bytes;
  return path;
}

void ReadEverything(const fs::path& path) {
  UntilError([&] {
    Recording recording(path);
    std::vector<std::string> sensors;
    for (const Topic& topic : recording.topics()) {
      Require(IsUtf8(topic.name) && IsUtf8(topic.type));
      if (topic.kind == TopicKind::kCloud || topic.kind == TopicKind::kImu) sensors.push_back(topic.name);
    }
    UntilError([&] {
      const Selection selection = SelectTopics(recording.topics());
      recording.FindExtrinsic(selection.lidar_topics[0], selection.imu_topic);
    });
    recording.Start(sensors);
    while (const std::optional<Message> message = recording.Next()) {
      Require(IsUtf8(message->frame_id) && recording.progress() >= 0 && recording.progress() <= 1);
    }
  });
}

void FuzzBag(std::string_view input) { ReadEverything(Save("input.bag", input)); }

void FuzzPoints(std::string_view input) {
  constexpr const char* kNames[] = {"input.pcd", "input.ply", "input.bin"};
  const fs::path path = Save(kNames[TakeChoice(input) % std::size(kNames)], input);
  ReadEverything(path);
  UntilError([&] {
    PointFileReader reader(path);
    uint64_t count = 0;
    while (const size_t read = reader.Read(1000).size()) count += read;
    Require(count == reader.size());
  });
}

// One file of a sound drive is the input.
void FuzzKittiFile(const fs::path& name, std::string_view input) {
  const std::string time = "2011-09-26 13:02:25.9\n";
  const std::map<fs::path, std::string> files = {
      {"calib_imu_to_velo.txt", "R: 1 0 0 0 1 0 0 0 1\nT: 0 0 0\n"},
      {"oxts/data/0.txt", "0 0 0 0 0 0 0 0 0 0 0 0 0 9 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0\n"},
      {"oxts/timestamps.txt", time},
      {"velodyne_points/data/0.txt", "1 2 3 4\n"},
      {"velodyne_points/timestamps_start.txt", time},
      {"velodyne_points/timestamps_end.txt", time}};
  for (const auto& [file, text] : files) Save("drive" / file, file == name ? input : text);
  ReadEverything(Save("drive/readme", "").parent_path());
}

void FuzzText(std::string_view input) {
  constexpr const char* kKittiFiles[] = {"calib_imu_to_velo.txt", "oxts/data/0.txt", "velodyne_points/data/0.txt",
                                         "velodyne_points/timestamps_end.txt"};
  const size_t choice = TakeChoice(input) % 8;
  if (choice == 0) {
    UntilError([&] { ReadTum(Save("input.tum", input)); });
  } else if (choice == 1) {
    ReadEverything(Save("bag/metadata.yaml", input));
    UntilError([&] { ReadConfig(Save("input.yaml", input)); });
  } else if (choice == 2) {
    Save("sweeps/1.0.bin", "");
    ReadEverything(Save("sweeps/imu.csv", input).parent_path());
  } else if (choice == 3) {
    const std::vector<std::string_view> names = SplitWords(input);
    UntilError([&] { Require(TimesFromNames({names.begin(), names.end()}).size() == names.size()); });
  } else {
    FuzzKittiFile(kKittiFiles[choice - 4], input);
  }
}

void RequireSound(const absl::StatusOr<codec::CloudReport>& report, const codec::CloudPoints& points) {
  if (!report.ok()) return;
  Require(points.start_ns <= points.end_ns && points.x.size() <= report->points && !Describe(report->time).empty());
  for (const std::vector<float>* column : {&points.x, &points.y, &points.z, &points.time_s}) {
    Require(column->size() == points.x.size() || (column == &points.time_s && column->empty()));
    for (const float value : *column) Require(std::isfinite(value));
  }
}

// A request as it comes off the network, in pieces, through the parser and the cloud decoder.
void FuzzCloud(std::string_view input) {
  const uint8_t choice = TakeChoice(input);
  const codec::TimeOverrides overrides{.unit = static_cast<codec::TimeUnit>(choice % 5),
                                       .origin = static_cast<codec::TimeOrigin>(choice / 5 % 5)};
  const size_t piece_size = 1 + 7 * size_t{TakeChoice(input)};
  std::vector<std::vector<char>> pieces;  // Apart, so that reading beyond one is seen.
  codec::ScatteredBytes wire;
  for (size_t at = 0; at < input.size(); at += piece_size) {
    const std::string_view piece = input.substr(at, piece_size);
    wire.Append({pieces.emplace_back(piece.begin(), piece.end()).data(), piece.size()});
  }
  codec::RequestParser parser;
  if (!parser.Parse(wire).ok()) return;
  const v1::Cloud& cloud = parser.request().cloud();
  codec::CloudPoints points;
  RequireSound(codec::DecodeCloud(cloud, parser.cloud_data(), overrides, points), points);
}

// Chance hardly makes a zlib stream, so most inputs give the data as it is once inflated.
void MaybeDeflate(uint8_t choice, std::string& data) {
  if (choice % 8 == 7) return;
  uLongf size = compressBound(data.size());
  std::string deflated(size, 0);
  compress(reinterpret_cast<Bytef*>(deflated.data()), &size, reinterpret_cast<const Bytef*>(data.data()), data.size());
  data = deflated.substr(0, size);
}

// A compact cloud through the decoder, or a raw one through the encoder, whose result must be readable.
void FuzzCompact(std::string_view input) {
  const uint8_t choice = TakeChoice(input);
  v1::Cloud cloud;
  if (!cloud.ParseFromArray(input.data(), static_cast<int>(input.size()))) return;
  codec::CloudPoints points;
  if (cloud.has_compact()) {
    MaybeDeflate(choice, *cloud.mutable_compact()->mutable_data());
    RequireSound(codec::DecodeCloud(cloud, {}, points), points);
  } else if (const auto encoded = codec::CompactEncoder({.max_bytes = 1000}).Encode(cloud); encoded.ok()) {
    const auto report = codec::DecodeCloud(*encoded, {}, points);
    Require(report.ok() && encoded->compact().data().size() <= 1000);
    RequireSound(report, points);
  }
}

// What unpacks must pack and unpack again.
void FuzzPacked(std::string_view input) {
  const uint8_t choice = TakeChoice(input);
  v1::PackedPoints packed;
  if (!packed.ParseFromArray(input.data(), static_cast<int>(input.size()))) return;
  MaybeDeflate(choice, *packed.mutable_data());
  const absl::StatusOr<v1::PointSet> points = codec::Unpack(packed);
  if (!points.ok()) return;
  for (const auto* column : {&points->x(), &points->y(), &points->z(), &points->intensity()}) {
    Require(std::cmp_equal(column->size(), packed.count()));
    for (const float value : *column) Require(std::isfinite(value));
  }
  const absl::StatusOr<v1::PointSet> again = codec::Unpack(codec::Pack(*points, std::ldexp(32.0, -(choice / 16))));
  Require(again.ok() && again->x_size() <= points->x_size());
}

void (*chosen_target)(std::string_view) = nullptr;

}  // namespace

extern "C" int LLVMFuzzerInitialize(int* count, char*** arguments) {
  // The three kinds of bag are told apart by content, so their targets differ only in their seeds.
  const std::map<std::string_view, void (*)(std::string_view)> targets = {
      {"--target=ros1_bag", FuzzBag},    {"--target=mcap", FuzzBag},     {"--target=sqlite_bag", FuzzBag},
      {"--target=points", FuzzPoints},   {"--target=text", FuzzText},    {"--target=cloud", FuzzCloud},
      {"--target=compact", FuzzCompact}, {"--target=packed", FuzzPacked}};
  for (const char* argument : std::span(*arguments, *count)) {
    if (targets.contains(argument)) chosen_target = targets.at(argument);
  }
  if (chosen_target == nullptr) {
    fmt::print(stderr, "Give --target=NAME; tools/dev/fuzz.sh has the names.\n");
    std::exit(2);
  }
  google::protobuf::SetLogHandler(nullptr);
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  chosen_target({reinterpret_cast<const char*>(data), size});
  return 0;
}

}  // namespace fleetlio::recording
