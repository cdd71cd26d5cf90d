#pragma once

#include <utility>
#include <vector>

#include "server/base/archive.h"

namespace fleetlio {

// A list that only grows, and is saved in runs of elements. A save writes only the runs that are new or were edited.
template <class T>
class Series {
 public:
  const std::vector<T>& all() const { return elements_; }

  void Append(T element) { elements_.push_back(std::move(element)); }

  T& Edit(size_t i) {
    if (i / kRun < runs_.size()) runs_[i / kRun] = {};
    return elements_[i];
  }

  void Serialize(Archive& archive) {
    if (archive.measuring()) return archive(elements_);
    size_t size = elements_.size();
    archive(size);
    elements_.resize(size);
    runs_.resize(size / kRun);
    const auto transfer = [&](Archive& to, size_t begin, size_t end) {
      for (size_t i = begin; i < end; ++i) to(elements_[i]);
    };
    for (size_t run = 0; run < runs_.size(); ++run) {
      archive.InPiece(runs_[run], [&](Archive& piece) { transfer(piece, run * kRun, (run + 1) * kRun); });
    }
    transfer(archive, runs_.size() * kRun, size);
  }

 private:
  static constexpr size_t kRun = 64;

  std::vector<T> elements_;
  std::vector<PieceId> runs_;  // the full ones
};

}  // namespace fleetlio
