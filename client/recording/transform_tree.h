#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "fleetlio/v1/geometry.pb.h"

namespace fleetlio::recording {

struct StaticTransform {
  std::string parent;
  std::string child;
  v1::Pose T_parent_child;
};

// The fixed transforms between a robot's frames. A leading slash in a frame's name is ignored, as in ROS.
class TransformTree {
 public:
  // Replaces the child's earlier transform. Throws Error if the pose is not a finite, rigid transform.
  void Add(const StaticTransform& transform);

  // `T_a_b`, or nothing if no path joins the two frames.
  std::optional<v1::Pose> Find(std::string_view a, std::string_view b) const;

  // Ordered by child.
  std::vector<StaticTransform> transforms() const;

 private:
  std::map<std::string, StaticTransform, std::less<>> by_child_;
};

}  // namespace fleetlio::recording
