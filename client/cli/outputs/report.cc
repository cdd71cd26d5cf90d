#include "client/cli/outputs/report.h"

#include <absl/strings/escaping.h>
#include <absl/strings/str_replace.h>

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>

#include "client/cli/support/text.h"

namespace fleetlio::cli {
namespace {

constexpr size_t kMaxTimingPoints = 2000;

constexpr char kPage[] =
#include "report_page.inc"
    ;

double Thousandths(double value) { return std::round(value * 1000) / 1000; }

Json VectorJson(const Eigen::Vector3d& vector) { return Json::Array({vector.x(), vector.y(), vector.z()}); }

// Each coordinate is a little-endian 16-bit count of steps from the corner.
Json MapJson(const std::vector<recording::Point>& map) {
  Eigen::AlignedBox3d bounds(Eigen::Vector3d::Zero());
  for (const recording::Point& point : map) bounds.extend(Eigen::Vector3d(point.x, point.y, point.z));
  const Eigen::Vector3d step = bounds.sizes().cwiseMax(1) / UINT16_MAX;
  std::string bytes;
  for (const recording::Point& point : map) {
    const Eigen::Vector3d steps = (Eigen::Vector3d(point.x, point.y, point.z) - bounds.min()).cwiseQuotient(step);
    for (const double coordinate : steps) {
      const auto count = static_cast<uint16_t>(std::lrint(coordinate));
      bytes += static_cast<char>(count & 0xff);
      bytes += static_cast<char>(count >> 8);
    }
  }
  return Json::Object(
      {{"corner", VectorJson(bounds.min())}, {"step", VectorJson(step)}, {"points", absl::Base64Escape(bytes)}});
}

Json WaypointJson(const TrackHistory::Waypoint& at) {
  return Json::Array({Thousandths(at.time_s), Thousandths(at.x), Thousandths(at.y), Thousandths(at.z),
                      Thousandths(at.speed_mps), EnumWord(v1::Health_Name(at.health)), at.segment});
}

Json SpellJson(const TrackHistory::Spell& spell) {
  return Json::Object({{"from", Thousandths(spell.from_s)},
                       {"to", Thousandths(spell.to_s)},
                       {"health", EnumWord(v1::Health_Name(spell.health))},
                       {"reason", spell.reason}});
}

// The slowest of each few sweeps, so that thinning hides no spike.
Json TimingJson(const TrackHistory& history) {
  const std::vector<double>& cpu_ms = history.sweep_cpu_ms;
  const size_t stride = cpu_ms.size() / kMaxTimingPoints + 1;
  std::vector<Json> points;
  for (size_t i = 0; i < cpu_ms.size(); i += stride) {
    const double slowest_ms = *std::max_element(&cpu_ms[i], cpu_ms.data() + std::min(i + stride, cpu_ms.size()));
    points.push_back(Json::Array({Thousandths(history.sweep_times_s[i]), Thousandths(slowest_ms)}));
  }
  return Json::Array(points);
}

}  // namespace

std::string RenderReport(const Json& summary, const TrackHistory& history, const std::vector<recording::Point>& map) {
  const Json data = Json::Object({{"summary", summary},
                                  {"path", Json::Array(history.path.items(), WaypointJson)},
                                  {"spells", Json::Array(history.spells, SpellJson)},
                                  {"timing", TimingJson(history)},
                                  {"map", MapJson(map)}});
  // Without a "<", no name in the data can end the element that holds it.
  const std::string inert = absl::StrReplaceAll(data.Compact(), {{"<", "\\u003c"}});
  return absl::StrReplaceAll(kPage, {{"{{data}}", inert}});
}

}  // namespace fleetlio::cli
