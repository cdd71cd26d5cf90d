// Tracks a recording as the server does, and times a checkpoint every 5 s of data and a restore from each.
//
//   fleetlio-checkpoint-bench RECORDING PLUGIN_DIR SECONDS START
//
// START is a StartTrack in JSON. Prints a line for each checkpoint: its time in the recording in seconds, the CPU time
// of saving and of restoring it in milliseconds, and its bytes as they are stored.
#include <fmt/core.h>
#include <google/protobuf/util/json_util.h>
#include <tbb/global_control.h>

#include <ctime>

#include "client/recording/recording.h"
#include "server/service/tracks/engine.h"
#include "server/store/envelope.h"
#include "server/store/status_error.h"

namespace fleetlio {
namespace {

constexpr double kIntervalS = 5;

double CpuMs() { return 1e3 * static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

void Feed(recording::Message& message, Engine& engine) {
  v1::TrackRequest input;
  codec::ScatteredBytes data;
  if (auto* cloud = std::get_if<v1::Cloud>(&message.content)) {
    *input.mutable_cloud() = std::move(*cloud);
    data.Append(input.cloud().raw().data());
  } else {
    *input.mutable_imu()->add_samples() = std::get<v1::ImuSample>(message.content);
  }
  ThrowIfFailed(engine.Add(input, data));
  engine.TakeOutputs(false);
}

// Applies a save to the pieces of those before it, and returns what the store would write.
size_t Store(const StateChange& change, Pieces& pieces) {
  size_t bytes = Seal(change.head).size();
  for (const auto& [number, piece] : change.added) bytes += Seal(pieces[number] = piece).size();
  for (const uint64_t number : change.dropped) pieces.erase(number);
  return bytes;
}

void Run(std::span<char*> arguments) {
  v1::StartTrack start;
  if (arguments.size() != 4 || !google::protobuf::util::JsonStringToMessage(arguments[3], &start).ok()) {
    throw std::invalid_argument("give RECORDING PLUGIN_DIR SECONDS START");
  }
  const tbb::global_control one_thread(tbb::global_control::max_allowed_parallelism, 1);
  const PluginRegistry plugins({arguments[1]});
  const double until_s = std::stod(arguments[2]);
  recording::Recording recording(arguments[0]);
  recording.Start(recording::SelectTopics(recording.topics()).names());

  CpuMeter meter;
  Engine engine(start, nullptr, plugins, meter);
  Pieces pieces;
  std::optional<recording::Message> message = recording.Next();
  const Nanoseconds first_ns = message.value().arrival_ns;
  for (double due_s = kIntervalS; message && due_s <= until_s; message = recording.Next()) {
    Feed(*message, engine);
    if (ToSeconds(message->arrival_ns - first_ns) < due_s || engine.tracker().has_waiting_sweep()) continue;
    const double before_save_ms = CpuMs();
    const StateChange change = engine.Save();
    const double save_ms = CpuMs() - before_save_ms;
    const size_t bytes = Store(change, pieces);

    Engine restored(start, nullptr, plugins, meter);
    const double before_restore_ms = CpuMs();
    restored.Restore(change.head, Archive::kVersion, pieces);
    fmt::print("{} {} {} {}\n", due_s, save_ms, CpuMs() - before_restore_ms, bytes);
    due_s += kIntervalS;
  }
}

}  // namespace
}  // namespace fleetlio

int main(int argc, char** argv) try {
  fleetlio::Run(std::span(argv, argc).subspan(1));
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 2;
}
