#include "client/recording/bags/bag_files.h"

#include <algorithm>

#include "client/recording/io/fail.h"
#include "client/recording/text/strings.h"
#include "client/recording/text/yaml.h"

namespace fleetlio::recording {
namespace {

namespace fs = std::filesystem;

bool IsBagName(const fs::path& path) {
  const std::string extension = Extension(path);
  if (extension == ".zstd" || extension == ".zst" || extension == ".active") return IsBagName(path.stem());
  return extension == ".bag" || extension == ".db3" || extension == ".mcap";
}

// Playing a compressed bag leaves a decompressed twin, and 'rosbag reindex' leaves the original as NAME.orig.bag.
bool HasBetterTwin(const fs::path& path) {
  if (Extension(path).starts_with(".zst")) return IsFile(path.parent_path() / path.stem());
  std::string name = path.filename();
  const size_t mark = name.rfind(".orig.");
  return mark != std::string::npos && IsFile(path.parent_path() / name.erase(mark, 5));
}

Paths PartsInMetadata(const fs::path& metadata, Warnings& warnings) {
  const std::vector<std::string> names = ReadYaml(metadata)["rosbag2_bagfile_information.relative_file_paths"];
  if (names.empty()) Fail("{} is not the metadata of a ROS 2 bag: it lists no relative_file_paths", metadata.native());
  Paths parts;
  Paths missing;
  for (const std::string& name : names) {
    // Only the file's name counts: some versions put the folder's name first, and folders get renamed.
    fs::path part = metadata.parent_path() / fs::path(name).filename();
    if (!IsFile(part) && Extension(part) == ".zstd") part.replace_extension();
    if (std::ranges::count(parts, part) == 0) (IsFile(part) ? parts : missing).push_back(part);
  }
  if (parts.empty()) Fail("{} lists {}, which is missing", metadata.native(), Quoted(names[0]));
  for (const fs::path& part : missing) {
    Warn(warnings, "missing_part", fmt::format("{} is listed in the metadata but missing.", part.native()));
  }
  return parts;
}

[[noreturn]] void FailForNoRecording(const fs::path& folder) {
  for (const fs::path& entry : ListFolder(folder)) {
    if (IsFolder(entry) && !ListBagFiles(entry).empty()) {
      Fail("{} holds no recording itself; give the folder of one, such as {}", folder.native(), entry.native());
    }
  }
  Fail("{} holds no recording: no .bag, .db3 or .mcap files, no .pcd, .ply or .bin sweeps, and no KITTI drive",
       folder.native());
}

Paths PartsInFolder(const fs::path& folder, Warnings& warnings) {
  Paths files = ListBagFiles(folder);
  if (const fs::path metadata = folder / "metadata.yaml"; IsFile(metadata)) {
    try {
      return PartsInMetadata(metadata, warnings);
    } catch (const Error& error) {
      if (files.empty()) throw;
      Warn(warnings, "bad_metadata", fmt::format("{}; the folder's files are read instead.", error.what()));
    }
  }
  if (files.empty()) FailForNoRecording(folder);
  return files;
}

void WarnOfFurtherParts(const fs::path& file, Warnings& warnings) {
  std::string name = file.filename();
  const size_t mark = name.rfind("_0.");
  if (mark != std::string::npos && IsFile(file.parent_path() / name.replace(mark, 3, "_1."))) {
    Warn(warnings, "further_parts",
         fmt::format("{} looks like the next part of this recording; give the folder to read every part.", name));
  }
}

}  // namespace

Paths ListBagFiles(const fs::path& folder) {
  Paths files = ListFolder(folder);
  std::erase_if(files, [](const fs::path& file) { return !IsBagName(file) || !IsFile(file) || HasBetterTwin(file); });
  return files;
}

Paths FindBagParts(const fs::path& path, Warnings& warnings) {
  if (IsFolder(path)) return PartsInFolder(path, warnings);
  if (Extension(path) == ".yaml" || Extension(path) == ".yml") return PartsInMetadata(path, warnings);
  WarnOfFurtherParts(path, warnings);
  return {path};
}

}  // namespace fleetlio::recording
