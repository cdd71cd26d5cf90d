#include "server/base/text.h"

#include <absl/strings/escaping.h>

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

namespace fleetlio {
namespace {

constexpr size_t kLongestShown = 128;

size_t EditDistance(std::string_view a, std::string_view b) {
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    size_t diagonal = row[0]++;
    for (size_t j = 0; j < b.size(); ++j) {
      const size_t replaced = diagonal + (letter == b[j] ? 0 : 1);
      diagonal = std::exchange(row[j + 1], std::min({replaced, row[j] + 1, row[j + 1] + 1}));
    }
  }
  return row.back();
}

}  // namespace

std::string Quoted(std::string_view text) {
  const std::string shown = absl::CHexEscape(std::string(text.substr(0, kLongestShown)));
  return "'" + shown + (text.size() > kLongestShown ? "...'" : "'");
}

const std::string& Nearest(std::string_view word, std::span<const std::string> candidates) {
  word = word.substr(0, kLongestShown);
  return *std::ranges::min_element(candidates, {}, [&](const std::string& candidate) {
    // Leaving out the group of a dotted name is a likelier slip than its many edits suggest.
    return candidate.ends_with("." + std::string(word)) ? 0 : EditDistance(word, candidate);
  });
}

}  // namespace fleetlio
