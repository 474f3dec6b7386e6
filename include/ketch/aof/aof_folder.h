#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "ketch/aof/aof_manifest.h"
#include "ketch/base/file_system.h"

namespace ketch {

// Where an AOF is, and what its files are called.
struct AofLocation {
  std::string PathOf(std::string_view file_name) const { return JoinPath(folder, file_name); }
  std::string ManifestPath() const { return PathOf(name + ".manifest"); }

  // Where a rewrite puts its base file until that is whole.
  std::string DraftPath() const { return PathOf(name + ".base.temp"); }

  // Redis moves a single-file AOF into the folder by first writing a manifest that names it. Whether it stopped there.
  bool IsHalfUpgraded(FileSystem& disk, const AofManifest& manifest) const;
  std::string SingleFilePath() const;

  // Nothing if there is no manifest. Throws OperatorError if it is damaged.
  std::optional<AofManifest> ReadManifest(FileSystem& disk) const;

  std::string folder;
  std::string name;
};

// Claims the data at `path` for this process, or throws an OperatorError that says another has it.
std::unique_ptr<FileLock> LockData(FileSystem& disk, const std::string& path);

// `path` if no file has it, and otherwise `path` with a number after it.
std::string UnusedPath(FileSystem& disk, const std::string& path);

// The files of an AOF, which it locks against other processes. Wherever the power fails, the manifest on disk names
// files that exist and make up the whole log. A call that throws FileError leaves it so too, and may be tried again.
class AofFolder {
 public:
  // Creates the folder if need be.
  AofFolder(FileSystem& disk, AofLocation location);

  // Empty if there is no AOF yet.
  const AofManifest& manifest() const { return manifest_; }

  // Bytes in all listed files, and in the base alone.
  uint64_t TotalSize() const;
  uint64_t BaseSize() const;

  // Whether the manifest and all that it lists are still there, with the bytes that have been `appended` to the last
  // increment. A copy that has taken its place lacks them.
  bool IsIntact(uint64_t appended) const;

  // The file to append to after a restart.
  std::unique_ptr<File> OpenLastIncrement();

  // Starts the file for the changes that follow a new snapshot. If the log has no gap up to that snapshot, the file
  // `continues` it and is listed at once. Otherwise it is worth nothing without its base, and is listed with that.
  std::unique_ptr<File> AddIncrement(bool continues);

  // Makes the synced draft the base, followed by the last increment added if `keep_increment`, and else by an empty
  // one.
  void CommitBase(bool keep_increment);

  // The paths of the files that the log no longer needs, for the caller to remove.
  std::vector<std::string> TakeObsoletePaths();

 private:
  void Claim();
  void StepOverStrayFiles();
  void Store(AofManifest manifest);
  uint64_t SizeOf(const std::string& name) const;

  FileSystem& disk_;
  AofLocation location_;
  std::unique_ptr<FileLock> lock_;
  AofManifest manifest_;
  std::optional<AofManifest::Part> unlisted_increment_;

  // A manifest whose storing failed may be on disk all the same, so the names in it are never used again.
  uint64_t last_base_sequence_ = 0;
  uint64_t last_increment_sequence_ = 0;
};

}  // namespace ketch
