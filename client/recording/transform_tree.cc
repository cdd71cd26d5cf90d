#include "client/recording/transform_tree.h"

#include "client/recording/io/fail.h"
#include "client/recording/poses.h"
#include "client/recording/text/strings.h"

namespace fleetlio::recording {

void TransformTree::Add(const StaticTransform& transform) {
  const std::string parent(WithoutLeadingSlash(transform.parent));
  const std::string child(WithoutLeadingSlash(transform.child));
  const v1::Pose pose = At(fmt::format("the transform from {} to {}", Quoted(parent), Quoted(child)),
                           [&] { return MakePose(ValuesOf(transform.T_parent_child)); });
  by_child_[child] = {parent, child, pose};
}

std::optional<v1::Pose> TransformTree::Find(std::string_view a, std::string_view b) const {
  struct Ancestor {
    size_t depth;
    v1::Pose T_ancestor_frame;
  };
  // The frame itself is the first. A loop ends the walk.
  const auto ancestors_of = [&](std::string_view frame) {
    std::map<std::string_view, Ancestor> ancestors;
    v1::Pose pose = MakePose(ValuesOf({}));
    while (ancestors.try_emplace(frame, Ancestor{ancestors.size(), pose}).second) {
      const auto link = by_child_.find(frame);
      if (link == by_child_.end()) break;
      pose = Compose(link->second.T_parent_child, pose);
      frame = link->second.parent;
    }
    return ancestors;
  };
  const auto above_a = ancestors_of(WithoutLeadingSlash(a));
  const auto above_b = ancestors_of(WithoutLeadingSlash(b));

  std::optional<v1::Pose> T_a_b;
  size_t shortest = SIZE_MAX;
  for (const auto& [name, from_a] : above_a) {
    const auto from_b = above_b.find(name);
    if (from_b == above_b.end() || from_a.depth + from_b->second.depth >= shortest) continue;
    shortest = from_a.depth + from_b->second.depth;
    T_a_b = Compose(Inverse(from_a.T_ancestor_frame), from_b->second.T_ancestor_frame);
  }
  return T_a_b;
}

std::vector<StaticTransform> TransformTree::transforms() const {
  std::vector<StaticTransform> all;
  all.reserve(by_child_.size());
  for (const auto& [child, transform] : by_child_) all.push_back(transform);
  return all;
}

}  // namespace fleetlio::recording
