#include <fmt/core.h>

#include "client/cli/commands.h"
#include "client/cli/evaluation/trajectory_error.h"
#include "client/cli/support/json.h"
#include "client/cli/support/text.h"

namespace fleetlio::cli {
namespace {

constexpr size_t kLeastPairs = 3;

struct Evaluation {
  size_t poses;
  size_t interpolated;
  double path_length_m;
  PoseErrors absolute;
  PoseErrors relative;
};

std::string TimeSpan(const std::vector<recording::StampedPose>& poses) {
  if (poses.empty()) return "is empty";
  return fmt::format("runs from {} to {} s", FormatStamp(poses.front().time_ns), FormatStamp(poses.back().time_ns));
}

Evaluation Evaluate(const EvalArguments& arguments) {
  const std::vector<recording::StampedPose> estimate = recording::ReadTum(arguments.estimate);
  const std::vector<recording::StampedPose> truth = recording::ReadTum(arguments.ground_truth);
  PosePairs pairs = PairByTime(estimate, truth, arguments.max_gap_s);
  if (pairs.truth.size() < kLeastPairs) {
    throw Refusal(fmt::format(
        "Only {} of {} poses have ground truth, and {} are needed. The estimate {}, and the ground truth {}; "
        "gaps in it above {} s are left out (--max-gap).",
        pairs.truth.size(), estimate.size(), kLeastPairs, TimeSpan(estimate), TimeSpan(truth), arguments.max_gap_s));
  }
  if (!arguments.no_align) AlignEstimate(pairs);
  const StepUnit unit = arguments.delta_unit == "m" ? StepUnit::kMetres : StepUnit::kFrames;
  return {estimate.size(), pairs.interpolated, PathLength(pairs.truth), AbsoluteErrors(pairs),
          RelativeErrors(pairs, arguments.delta, unit)};
}

// The four kinds of error, in the order of their table.
struct ErrorRow {
  std::string key;
  std::string title;
  std::string unit;
  ErrorStatistics statistics;
};

std::vector<ErrorRow> ErrorRows(const Evaluation& evaluation) {
  return {{"ate", "ATE", "m", evaluation.absolute.translation_m},
          {"ate_rotation", "ATE, rotation", "deg", evaluation.absolute.rotation_deg},
          {"rpe", "RPE", "m", evaluation.relative.translation_m},
          {"rpe_rotation", "RPE, rotation", "deg", evaluation.relative.rotation_deg}};
}

std::string EvaluationJson(const Evaluation& evaluation, const EvalArguments& arguments) {
  Json::Members members = {{"format_version", 1},
                           {"poses", evaluation.poses},
                           {"pairs", evaluation.absolute.count},
                           {"interpolated_pairs", evaluation.interpolated},
                           {"path_length_m", evaluation.path_length_m},
                           {"aligned", !arguments.no_align},
                           {"rpe_delta", arguments.delta},
                           {"rpe_delta_unit", arguments.delta_unit},
                           {"rpe_pairs", evaluation.relative.count}};
  for (const auto& [key, title, unit, error] : ErrorRows(evaluation)) {
    for (const auto& [name, value] :
         {std::pair("rmse", error.rmse), {"mean", error.mean}, {"median", error.median}, {"max", error.max}}) {
      members.emplace_back(fmt::format("{}_{}_{}", key, name, unit), value);
    }
  }
  return Json::Object(members).Indented();
}

std::string EvaluationText(const Evaluation& evaluation, const EvalArguments& arguments) {
  std::string text = fmt::format("{} of {} poses have ground truth, along {:.1f} m.\n", evaluation.absolute.count,
                                 evaluation.poses, evaluation.path_length_m);
  if (evaluation.interpolated > 0)
    text += fmt::format("It was interpolated for {} of them.\n", evaluation.interpolated);
  text += fmt::format("ATE is {} alignment. RPE is over {} steps of {} {}.\n\n",
                      arguments.no_align ? "without" : "after rigid", evaluation.relative.count, arguments.delta,
                      arguments.delta_unit == "frames" && arguments.delta == 1 ? "frame" : arguments.delta_unit);
  std::vector<std::vector<std::string>> rows = {{"", "RMSE", "mean", "median", "max"}};
  for (const auto& [key, title, unit, error] : ErrorRows(evaluation)) {
    rows.push_back({fmt::format("{} ({})", title, unit)});
    for (const double value : {error.rmse, error.mean, error.median, error.max}) {
      rows.back().push_back(std::isnan(value) ? "-" : fmt::format("{:.4f}", value));
    }
  }
  return text + FormatTable(rows);
}

}  // namespace

ExitStatus Eval(const EvalArguments& arguments) {
  const Evaluation evaluation = Evaluate(arguments);
  PrintResult(arguments.json ? EvaluationJson(evaluation, arguments) : EvaluationText(evaluation, arguments));
  return ExitStatus::kDone;
}

}  // namespace fleetlio::cli
