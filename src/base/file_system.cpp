#include "ketch/base/file_system.h"

#include <algorithm>
#include <system_error>
#include <vector>

#include "ketch/base/text.h"

namespace ketch {
namespace {

std::string CauseOf(int error_number) { return std::generic_category().message(error_number); }

}  // namespace

FileError::FileError(std::string_view action, std::string_view path, int error_number)
    : OperatorError(Concat({"Cannot ", action, " '", path, "': ", CauseOf(error_number)})),
      cause_(CauseOf(error_number)) {}

void File::Write(uint64_t offset, std::initializer_list<std::string_view> parts) {
  std::vector<std::string_view> left(parts);
  while (std::erase(left, std::string_view()), !left.empty()) {
    size_t written = WriteSome(offset, left);
    offset += written;
    for (std::string_view& part : left) {
      const size_t done = std::min(written, part.size());
      part.remove_prefix(done);
      written -= done;
    }
  }
}

std::string FileSystem::ReadFile(const std::string& path) {
  const auto file = Open(path, OpenMode::kRead);
  std::string contents(file->Size(), '\0');
  contents.resize(file->Read(0, contents));
  return contents;
}

void FileSystem::ReplaceFile(const std::string& path, std::string_view contents) {
  const auto file = Open(path + ".temp", OpenMode::kReplace);
  CopyPermissions(path, file->path());
  file->Write(0, {contents});
  file->Sync();
  Publish(file->path(), path);
}

void FileSystem::Publish(const std::string& from, const std::string& to) {
  Rename(from, to);
  SyncDirectory(DirectoryOf(to));
}

std::string JoinPath(std::string_view directory, std::string_view name) {
  if (directory == ".") return std::string(name);
  return Concat({directory, directory.ends_with('/') ? "" : "/", name});
}

std::string DirectoryOf(std::string_view path) {
  const size_t slash = path.rfind('/');
  return slash == std::string_view::npos ? "." : std::string(path.substr(0, std::max<size_t>(slash, 1)));
}

std::string NameOf(std::string_view path) { return std::string(path.substr(path.rfind('/') + 1)); }

}  // namespace ketch
