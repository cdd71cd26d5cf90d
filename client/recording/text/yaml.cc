#include "client/recording/text/yaml.h"

#include <yaml-cpp/yaml.h>

#include <algorithm>
#include <utility>

#include "client/recording/io/fail.h"
#include "client/recording/limits.h"
#include "client/recording/text/strings.h"
#include "client/recording/text/text_reader.h"

namespace fleetlio::recording {
namespace {

// The first document's text. The parser would pass over any other in silence.
std::string ReadYamlText(const std::filesystem::path& path) {
  const ByteReader file = ByteReader::OpenFile(path);
  CheckLimit(file.remaining(), kMaxYamlBytes, "bytes of YAML");
  TextReader reader(file);
  std::string text;
  bool begun = false;
  bool ended = false;
  char indent = 0;
  for (std::string line; reader.ReadLine(line);) {
    if (line.find('\0') != std::string::npos) Fail("line {} is not text", reader.line_number());
    const std::string_view content = Trim(line);
    if (content.empty() || content == "\x1A") {
      line.clear();
    } else if (line.starts_with("---") || line.starts_with("...")) {
      ended = begun;
    } else if (!content.starts_with('#') && !line.starts_with('%')) {
      if (ended) Fail("line {} is in a second document; remove the '---' before it", reader.line_number());
      begun = true;
      if ((line[0] == ' ' || line[0] == '\t') && std::exchange(indent, line[0]) == (line[0] == ' ' ? '\t' : ' ')) {
        Fail("line {}: the file is indented with both tabs and spaces; use only spaces", reader.line_number());
      }
    }
    // YAML forbids indenting with tabs, but without spaces to compare them to, their meaning is plain.
    const size_t tabs = std::min(line.find_first_not_of('\t'), line.size());
    text.append(tabs, ' ').append(line, tabs).append("\n");
  }
  return text;
}

class Flattener {
 public:
  // `merged` marks what "<<" brings in, which a key of the section itself overrides.
  void Add(const std::string& key, const YAML::Node& node, int depth, bool merged) {
    Spend(key.size());
    if (depth > kMaxDepth) Fail("line {} is nested more than {} deep", LineOf(node), kMaxDepth);
    if (node.IsMap()) {
      AddSection(key, node, depth, merged);
    } else if (node.IsScalar()) {
      Set(key, {TextOf(node)}, node, merged);
    } else if (node.IsSequence()) {
      AddList(key, node, depth, merged);
    }
  }

  FlatYaml values;

 private:
  static constexpr int kMaxDepth = 32;

  static int LineOf(const YAML::Node& node) { return node.Mark().line + 1; }
  static std::string Joined(const std::string& key, const std::string& name) {
    return key.empty() ? name : key + "." + name;
  }

  // Aliases can make a small file stand for a huge one.
  void Spend(size_t bytes) {
    spent_ += bytes + 16;
    CheckLimit(spent_, 2 * kMaxYamlBytes, "bytes of expanded YAML");
  }

  std::string TextOf(const YAML::Node& node) {
    Spend(node.Scalar().size());
    if (!IsUtf8(node.Scalar()))
      Fail("line {}: {} is not UTF-8; save the file as UTF-8", LineOf(node), Quoted(node.Scalar()));
    return node.Scalar();
  }

  void Set(const std::string& key, std::vector<std::string>&& items, const YAML::Node& node, bool merged) {
    if (!values.try_emplace(key, std::move(items)).second && !merged) {
      Fail("line {}: {} is given twice", LineOf(node), Quoted(key));
    }
  }

  void AddSection(const std::string& key, const YAML::Node& section, int depth, bool merged) {
    std::vector<YAML::Node> bases;
    for (const auto& entry : section) {
      if (!entry.first.IsScalar()) Fail("line {}: a key must be plain text", LineOf(entry.first));
      if (entry.first.Scalar() != "<<") {
        Add(Joined(key, Lower(TextOf(entry.first))), entry.second, depth + 1, merged);
      } else if (entry.second.IsSequence()) {
        for (const YAML::Node& base : entry.second) bases.push_back(base);
      } else {
        bases.push_back(entry.second);
      }
    }
    for (const YAML::Node& base : bases) Add(key, base, depth + 1, true);
  }

  void AddList(const std::string& key, const YAML::Node& list, int depth, bool merged) {
    std::vector<std::string> items;
    size_t place = 0;
    for (const YAML::Node& item : list) {
      if (item.IsScalar()) {
        items.push_back(TextOf(item));
      } else {
        Add(Joined(key, std::to_string(place)), item, depth + 1, merged);
      }
      ++place;
    }
    if (!items.empty()) Set(key, std::move(items), list, merged);
  }

  uint64_t spent_ = 0;
};

}  // namespace

FlatYaml ReadYaml(const std::filesystem::path& path) {
  return At(path.native(), [&] {
    try {
      const YAML::Node root = YAML::Load(ReadYamlText(path));
      if (!root.IsMap() && !root.IsNull()) Fail("line {}: expected lines like 'key: value'", root.Mark().line + 1);
      Flattener flattener;
      flattener.Add("", root, 0, false);
      return std::move(flattener.values);
    } catch (const YAML::Exception& error) {
      Fail("line {}: {}", error.mark.line + 1, error.msg);
    }
  });
}

}  // namespace fleetlio::recording
