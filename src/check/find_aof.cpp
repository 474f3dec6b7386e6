#include "find_aof.h"

#include <filesystem>
#include <vector>

#include <fmt/core.h>

namespace ketch::check {
namespace {

std::vector<AofLocation> AofsIn(const std::filesystem::path& folder) {
  std::vector<AofLocation> found;
  std::error_code unreadable;
  for (const auto& entry : std::filesystem::directory_iterator(folder, unreadable)) {
    if (entry.path().extension() == ".manifest")
      found.push_back({DirectoryOf(entry.path().string()), entry.path().stem()});
  }
  return found;
}

}  // namespace

std::optional<AofLocation> FindAof(const std::string& path) {
  std::error_code missing;
  if (!std::filesystem::is_directory(path, missing)) {
    for (const AofLocation& location : AofsIn(DirectoryOf(path))) {
      const bool is_part = path.ends_with(".aof") || path.ends_with(".rdb") || path.ends_with(".manifest");
      if (is_part && NameOf(path).starts_with(location.name + ".")) return location;
    }
    const bool is_link = std::filesystem::is_symlink(path, missing) && std::filesystem::exists(path, missing);
    return is_link ? FindAof(std::filesystem::canonical(path)) : std::nullopt;
  }
  std::vector<AofLocation> found = AofsIn(path);
  if (found.empty()) found = AofsIn(JoinPath(path, "appendonlydir"));
  if (found.size() == 1) return found[0];
  throw OperatorError(
      fmt::format("The folder '{}' holds {} AOF manifests. Name the file to check.", path, found.size()));
}

}  // namespace ketch::check
