#include "ketch/aof/aof_folder.h"

#include <algorithm>
#include <utility>

#include <fmt/core.h>

#include "ketch/base/log.h"
#include "ketch/rdb/damage.h"
#include "ketch/rdb/file_window.h"
#include "ketch/rdb/rdb_format.h"

namespace ketch {
namespace {

std::string LockPathOf(const std::string& path) { return path + ".lock"; }

bool HoldsRdb(const File& file) {
  return rdb::BeginsWithMagic(
      FileWindow(file, 0, std::min<uint64_t>(file.Size(), rdb::kHeaderSize)).Peek(rdb::kHeaderSize));
}

// If a sync of the last server's failed, the kernel takes bytes for saved that are only in its cache, and what this one
// acknowledges would follow a hole. Such bytes are at the end of the file, so that is written once more.
void WriteEndAgain(File& file) {
  constexpr uint64_t kLongestDoubt = uint64_t{16} << 20;
  std::string bytes(std::min(file.Size(), kLongestDoubt), '\0');
  const uint64_t start = file.Size() - bytes.size();
  bytes.resize(file.Read(start, bytes));
  try {
    if (!bytes.empty()) file.Write(start, {bytes});
  } catch (const FileError& error) {
    LogVerbose("{}", error.what());  // A full disk is no reason not to start.
  }
}

}  // namespace

std::optional<AofManifest> AofLocation::ReadManifest(FileSystem& disk) const {
  if (!disk.Exists(ManifestPath())) return std::nullopt;
  try {
    return AofManifest::Parse(disk.ReadFile(ManifestPath()));
  } catch (const Damage& damage) {
    throw damage.InFile(ManifestPath());
  }
}

std::string AofLocation::SingleFilePath() const {
  const std::string above = DirectoryOf(folder);
  return above == "." ? name : JoinPath(above, name);
}

bool AofLocation::IsHalfUpgraded(FileSystem& disk, const AofManifest& manifest) const {
  return manifest.base && manifest.base->name == name && manifest.increments.empty() && !disk.Exists(PathOf(name)) &&
         disk.Exists(SingleFilePath());
}

std::unique_ptr<FileLock> LockData(FileSystem& disk, const std::string& path) {
  std::unique_ptr<FileLock> lock = disk.TryLock(LockPathOf(path));
  if (lock == nullptr) {
    throw OperatorError(fmt::format("Another process is using '{}'. Stop it, or give this one another 'dir'.", path));
  }
  return lock;
}

std::string UnusedPath(FileSystem& disk, const std::string& path) {
  std::string unused = path;
  for (int number = 2; disk.Exists(unused); ++number) unused = fmt::format("{}.{}", path, number);
  return unused;
}

AofFolder::AofFolder(FileSystem& disk, AofLocation location) : disk_(disk), location_(std::move(location)) {
  Claim();
  manifest_ = location_.ReadManifest(disk_).value_or(AofManifest());
  if (manifest_.base) last_base_sequence_ = manifest_.base->sequence;
  if (!manifest_.increments.empty()) last_increment_sequence_ = manifest_.increments.back().sequence;
  for (const AofManifest::Part& part : manifest_.obsolete) {
    last_increment_sequence_ = std::max(last_increment_sequence_, part.sequence);
  }
  if (!disk_.Exists(location_.ManifestPath())) StepOverStrayFiles();
}

// They may be left by a crash during a first base, or be all the data, whose manifest has been lost.
void AofFolder::StepOverStrayFiles() {
  constexpr uint64_t kLongestGap = 1000;
  for (uint64_t sequence = 1; sequence <= last_base_sequence_ + kLongestGap; ++sequence) {
    for (const std::string_view kind : {"base.rdb", "base.aof", "incr.aof"}) {
      const std::string path = location_.PathOf(fmt::format("{}.{}.{}", location_.name, sequence, kind));
      if (!disk_.Exists(path)) continue;
      LogWarning("No manifest names '{}', so it is not loaded. It is kept in case its data is wanted.", path);
      last_base_sequence_ = last_increment_sequence_ = sequence;
    }
  }
}

// A folder that is removed takes the lock's file with it.
void AofFolder::Claim() {
  const std::string path = location_.PathOf(location_.name);
  if (lock_ == nullptr || !disk_.Exists(LockPathOf(path))) {
    lock_.reset();
    disk_.CreateDirectory(location_.folder);
    lock_ = LockData(disk_, path);
  }
  // A killed server may have left names unsynced, and what this one acknowledges will rest on them.
  disk_.SyncDirectory(DirectoryOf(location_.folder));
  disk_.SyncDirectory(location_.folder);
}

bool AofFolder::IsIntact(uint64_t appended) const {
  const std::vector<std::string> names = manifest_.NamesInReplayOrder();
  const auto exists = [&](const std::string& name) { return disk_.Exists(location_.PathOf(name)); };
  if (!disk_.Exists(location_.ManifestPath()) || !std::all_of(names.begin(), names.end(), exists)) return false;
  try {
    return SizeOf(names.back()) >= appended;
  } catch (const FileError&) {
    return true;  // To be out of file descriptors says nothing about the file.
  }
}

uint64_t AofFolder::TotalSize() const {
  uint64_t size = 0;
  for (const std::string& name : manifest_.NamesInReplayOrder()) size += SizeOf(name);
  return size;
}

uint64_t AofFolder::BaseSize() const { return manifest_.base ? SizeOf(manifest_.base->name) : 0; }

uint64_t AofFolder::SizeOf(const std::string& name) const {
  return disk_.Open(location_.PathOf(name), OpenMode::kRead)->Size();
}

std::unique_ptr<File> AofFolder::OpenLastIncrement() {
  if (manifest_.increments.empty()) return AddIncrement(true);
  const auto open = [&](const AofManifest::Part& part) {
    return disk_.Open(location_.PathOf(part.name), OpenMode::kUpdate);
  };
  // If a rewrite failed to begin, empty increments follow the one that the last server appended to.
  for (auto part = manifest_.increments.rbegin(); part != manifest_.increments.rend(); ++part) {
    const std::unique_ptr<File> file = open(*part);
    WriteEndAgain(*file);
    file->Sync();
    if (file->Size() > 0) break;
  }
  return open(manifest_.increments.back());
}

std::unique_ptr<File> AofFolder::AddIncrement(bool continues) {
  if (!continues) Claim();
  const uint64_t sequence = ++last_increment_sequence_;
  AofManifest::Part part = {fmt::format("{}.{}.incr.aof", location_.name, sequence), sequence};
  std::unique_ptr<File> file = disk_.Open(location_.PathOf(part.name), OpenMode::kReplace);
  file->Sync();
  disk_.SyncDirectory(location_.folder);
  if (unlisted_increment_) manifest_.obsolete.push_back(*std::exchange(unlisted_increment_, std::nullopt));
  if (continues) {
    AofManifest next = manifest_;
    next.increments.push_back(std::move(part));
    Store(std::move(next));
  } else {
    unlisted_increment_ = std::move(part);
  }
  return file;
}

// Redis numbers its next increment after the last one listed, and then deletes what the manifest has as history. So the
// manifest always ends with the highest number that it names, or Redis would delete the very file that it appends to.
void AofFolder::CommitBase(bool keep_increment) {
  if (!keep_increment) AddIncrement(false);
  const uint64_t sequence = ++last_base_sequence_;
  const std::string_view extension = HoldsRdb(*disk_.Open(location_.DraftPath(), OpenMode::kRead)) ? "rdb" : "aof";
  AofManifest next = {.base = {{fmt::format("{}.{}.base.{}", location_.name, sequence, extension), sequence}},
                      .obsolete = manifest_.obsolete};
  if (manifest_.base) next.obsolete.push_back(*manifest_.base);
  next.obsolete.insert(next.obsolete.end(), manifest_.increments.begin(), manifest_.increments.end());
  if (unlisted_increment_) next.obsolete.push_back(*unlisted_increment_);
  next.increments.push_back(next.obsolete.back());
  next.obsolete.pop_back();
  disk_.Publish(location_.DraftPath(), location_.PathOf(next.base->name));
  // From here on a manifest on disk may name the increment, even if storing it fails.
  unlisted_increment_.reset();
  Store(std::move(next));
}

std::vector<std::string> AofFolder::TakeObsoletePaths() {
  std::vector<std::string> paths;
  for (const AofManifest::Part& part : std::exchange(manifest_.obsolete, {})) {
    paths.push_back(location_.PathOf(part.name));
  }
  return paths;
}

void AofFolder::Store(AofManifest manifest) {
  disk_.ReplaceFile(location_.ManifestPath(), manifest.Format());
  manifest_ = std::move(manifest);
}

}  // namespace ketch
