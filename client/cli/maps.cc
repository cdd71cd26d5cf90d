#include <absl/strings/match.h>
#include <fmt/core.h>

#include <optional>

#include "client/cli/commands.h"
#include "client/cli/interruption.h"
#include "client/cli/server.h"
#include "client/cli/support/fleet_text.h"
#include "client/cli/support/text.h"
#include "client/recording/point_file.h"

namespace fleetlio::cli {
namespace {

std::string MapsTable(const std::vector<v1::MapInfo>& maps) {
  std::vector<std::vector<std::string>> rows = {{"name", "version", "points", "extent", "size", "saved", "from"}};
  for (const v1::MapInfo& info : maps) {
    auto& row = rows.emplace_back(std::vector{info.map().name(), std::to_string(info.map().version())});
    if (!info.problem().empty()) {
      row.insert(row.end(), {"", "", "", "", info.problem()});
      continue;
    }
    const v1::Box& box = info.bounds();
    row.insert(row.end(),
               {std::to_string(info.points()),
                fmt::format("{:.0f} x {:.0f} m", box.max().x() - box.min().x(), box.max().y() - box.min().y()),
                fmt::format("{:.1f} MB", static_cast<double>(info.stored_bytes()) / 1e6),
                FormatDate(info.created_unix_ns()), info.track_id().empty() ? "import" : info.track_id()});
    if (info.has_parent()) row.back() += " in " + NameMap(info.parent());
  }
  return FormatTable(rows);
}

recording::Precision PrecisionWithin(const v1::Box& box) {
  const recording::Point corners[] = {{box.min().x(), box.min().y(), box.min().z()},
                                      {box.max().x(), box.max().y(), box.max().z()}};
  return recording::PrecisionFor(corners);
}

template <class To, class Points>
std::vector<To> ConvertPoints(const Points& points) {
  std::vector<To> converted;
  converted.reserve(points.size());
  for (const auto& [x, y, z, intensity] : points) converted.push_back({x, y, z, intensity});
  return converted;
}

// Throws if the user has interrupted, which cancels the transfer and leaves nothing of it.
void ShowTransfer(uint64_t done, uint64_t total, Console& console) {
  if (Interrupted()) throw std::runtime_error("Interrupted. Nothing was written.");
  console.ShowProgress(static_cast<double>(done) / static_cast<double>(std::max({done, total, uint64_t{1}})),
                       fmt::format("{} points", done));
}

}  // namespace

ExitStatus ListMaps(const MapsArguments& arguments, Console& console) {
  const Server server(arguments.server, console, StoreUse::kRead);
  const std::vector<v1::MapInfo> maps = ValueOrThrow(server.client().maps().List());
  if (arguments.json) {
    PrintResult(Json::Object({{"format_version", 1}, {"maps", Json::Array(maps, MapJson)}}).Indented());
  } else if (maps.empty()) {
    console.Say("The store has no maps.");
  } else {
    PrintResult(MapsTable(maps));
  }
  return ExitStatus::kDone;
}

ExitStatus SaveMap(const MapsArguments& arguments, Console& console) {
  const std::string name = CheckedMapName(arguments.name);
  const std::string track_id = CheckedText("The track id", arguments.track_id);
  const Server server(arguments.server, console, StoreUse::kRead);
  const v1::MapInfo saved = ValueOrThrow(server.client().maps().Save(track_id, name));
  console.Say(fmt::format("Saved {}: {} points.", NameMap(saved.map()), saved.points()));
  return ExitStatus::kDone;
}

ExitStatus ImportMap(const MapsArguments& arguments, Console& console) {
  const std::string name = CheckedMapName(arguments.name);
  recording::PointFileReader file(arguments.file);
  const Server server(arguments.server, console, StoreUse::kWrite);
  CatchInterruptions();
  uint64_t sent = 0;
  const v1::ImportMapResponse imported = ValueOrThrow(server.client().maps().Import(name, [&] {
    ShowTransfer(sent, file.size(), console);
    std::vector points = ConvertPoints<client::MapPoint>(file.Read());
    sent += points.size();
    return points;
  }));
  console.EndProgress();
  if (imported.skipped_points() > 0) {
    console.Say(Console::Tone::kWarning,
                fmt::format("Skipped {} points that are not finite.", imported.skipped_points()));
  }
  console.Say(fmt::format("Saved {}: {} points.", NameMap(imported.info().map()), imported.info().points()));
  return ExitStatus::kDone;
}

ExitStatus ExportMap(const MapsArguments& arguments, Console& console) {
  if (!absl::EndsWithIgnoreCase(arguments.file, ".pcd") && !absl::EndsWithIgnoreCase(arguments.file, ".ply")) {
    throw Refusal(fmt::format("'{}' must end in .pcd or .ply, which chooses the format.", arguments.file));
  }
  v1::ExportMapRequest request;
  request.mutable_map()->set_name(CheckedMapName(arguments.name));
  request.mutable_map()->set_version(arguments.version);
  request.set_resolution_m(arguments.resolution_m);
  const Server server(arguments.server, console, StoreUse::kRead);
  CatchInterruptions();

  v1::MapInfo map;
  std::optional<recording::PointFileWriter> file;
  uint64_t written = 0;
  const auto open = [&](const v1::MapInfo& info) {
    map = info;
    file.emplace(arguments.file, PrecisionWithin(info.bounds()));
  };
  ThrowIfFailed(server.client().maps().Export(request, open, [&](std::span<const client::MapPoint> points) {
    file->Add(ConvertPoints<recording::Point>(points));
    ShowTransfer(written += points.size(), map.points(), console);
  }));
  file.value().Commit();
  console.EndProgress();
  console.Say(fmt::format("Wrote {} points of {} to {}.", written, NameMap(map.map()), arguments.file));
  return ExitStatus::kDone;
}

ExitStatus DeleteMap(const MapsArguments& arguments, Console& console) {
  const std::string name = CheckedMapName(arguments.name);
  const Server server(arguments.server, console, StoreUse::kRead);
  const uint32_t versions = ValueOrThrow(server.client().maps().Delete(name, arguments.version));
  console.Say(fmt::format("Deleted {} version{} of '{}'.", versions, versions == 1 ? "" : "s", name));
  return ExitStatus::kDone;
}

}  // namespace fleetlio::cli
