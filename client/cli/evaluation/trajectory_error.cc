#include "client/cli/evaluation/trajectory_error.h"

#include <Eigen/SVD>
#include <algorithm>
#include <cmath>
#include <numbers>

#include "client/cli/support/pose.h"
#include "client/cli/support/sample.h"
#include "client/cli/support/text.h"

namespace fleetlio::cli {
namespace {

using Eigen::Isometry3d;
using Eigen::Vector3d;
using recording::StampedPose;

Isometry3d Interpolate(const StampedPose& before, const StampedPose& after, int64_t time_ns) {
  const double share = SecondsBetween(before.time_ns, time_ns) / SecondsBetween(before.time_ns, after.time_ns);
  const Vector3d from = ToEigen(before.pose.translation());
  return Eigen::Translation3d(from + share * (ToEigen(after.pose.translation()) - from)) *
         RotationOf(before.pose).slerp(share, RotationOf(after.pose));
}

Vector3d Centroid(std::span<const Isometry3d> poses) {
  Vector3d sum = Vector3d::Zero();
  for (const Isometry3d& pose : poses) sum += pose.translation();
  return sum / static_cast<double>(poses.size());
}

ErrorStatistics Summarise(const std::vector<double>& errors) {
  double sum = 0;
  double sum_of_squares = 0;
  for (const double error : errors) {
    sum += error;
    sum_of_squares += error * error;
  }
  const auto count = static_cast<double>(errors.size());
  return {std::sqrt(sum_of_squares / count), sum / count, Quantile(errors, 0.5), Quantile(errors, 1)};
}

}  // namespace

PosePairs PairByTime(std::span<const StampedPose> estimate, std::span<const StampedPose> truth, double max_gap_s) {
  PosePairs pairs;
  for (const auto& [time_ns, pose] : estimate) {
    const auto after = std::ranges::lower_bound(truth, time_ns, {}, &StampedPose::time_ns);
    if (after == truth.end()) break;
    if (after->time_ns == time_ns) {
      pairs.truth.push_back(ToEigen(after->pose));
    } else if (after != truth.begin() && SecondsBetween(after[-1].time_ns, after->time_ns) <= max_gap_s) {
      pairs.truth.push_back(Interpolate(after[-1], *after, time_ns));
      ++pairs.interpolated;
    } else {
      continue;
    }
    pairs.estimate.push_back(ToEigen(pose));
  }
  return pairs;
}

void AlignEstimate(PosePairs& pairs) {
  const Vector3d estimate_centre = Centroid(pairs.estimate);
  const Vector3d truth_centre = Centroid(pairs.truth);
  Eigen::Matrix3d correlation = Eigen::Matrix3d::Zero();
  for (size_t i = 0; i < pairs.truth.size(); ++i) {
    correlation +=
        (pairs.truth[i].translation() - truth_centre) * (pairs.estimate[i].translation() - estimate_centre).transpose();
  }
  const Eigen::JacobiSVD<Eigen::Matrix3d> svd(correlation, Eigen::ComputeFullU | Eigen::ComputeFullV);
  const Vector3d unmirror(1, 1, svd.matrixU().determinant() * svd.matrixV().determinant());
  Isometry3d T_truth_estimate = Isometry3d::Identity();
  T_truth_estimate.linear() = svd.matrixU() * unmirror.asDiagonal() * svd.matrixV().transpose();
  T_truth_estimate.translation() = truth_centre - T_truth_estimate.linear() * estimate_centre;
  for (Isometry3d& pose : pairs.estimate) pose = T_truth_estimate * pose;
}

double PathLength(std::span<const Isometry3d> poses) {
  double length_m = 0;
  for (size_t i = 1; i < poses.size(); ++i) length_m += (poses[i].translation() - poses[i - 1].translation()).norm();
  return length_m;
}

PoseErrors AbsoluteErrors(const PosePairs& pairs) {
  std::vector<double> translations_m;
  std::vector<double> rotations_deg;
  for (size_t i = 0; i < pairs.truth.size(); ++i) {
    const Isometry3d error = pairs.truth[i].inverse() * pairs.estimate[i];
    translations_m.push_back(error.translation().norm());
    rotations_deg.push_back(Eigen::AngleAxisd(error.linear()).angle() * 180 / std::numbers::pi);
  }
  return {pairs.truth.size(), Summarise(translations_m), Summarise(rotations_deg)};
}

PoseErrors RelativeErrors(const PosePairs& pairs, double step, StepUnit unit) {
  PosePairs motions;
  size_t start = 0;
  double covered = 0;
  for (size_t i = 1; i < pairs.truth.size(); ++i) {
    covered += unit == StepUnit::kFrames ? 1 : PathLength(std::span(pairs.estimate).subspan(i - 1, 2));
    if (covered < step) continue;
    motions.estimate.push_back(pairs.estimate[start].inverse() * pairs.estimate[i]);
    motions.truth.push_back(pairs.truth[start].inverse() * pairs.truth[i]);
    start = i;
    covered = 0;
  }
  return AbsoluteErrors(motions);
}

}  // namespace fleetlio::cli
