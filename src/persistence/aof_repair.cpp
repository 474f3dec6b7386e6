#include "ketch/persistence/aof_repair.h"

#include <fmt/core.h>

#include "ketch/aof/aof_frame.h"
#include "ketch/base/numbers.h"
#include "ketch/rdb/byte_sink.h"

namespace ketch {
namespace {

void CopyRange(const File& file, uint64_t begin, uint64_t end, FileSink& copy, const OnProgress& on_progress) {
  end = std::min(file.Size(), end);
  for (FileWindow window(file, begin, end); window.remaining() > 0;) {
    const std::string_view bytes = window.Peek(1);
    copy.Write(bytes);
    window.Skip(bytes.size());
    if (on_progress) on_progress("Copying", window.offset() - begin, end - begin);
  }
}

// Before any data is in it, a draft becomes as private as the file that it is made from.
void BeginLike(FileSystem& disk, const std::string& model, FileSink& sink) {
  sink.Write({});
  disk.CopyPermissions(model, sink.draft_path());
}

void CopyFile(FileSystem& disk, const std::string& from, const std::string& to, const OnProgress& on_progress = {},
              uint64_t most_bytes = UINT64_MAX) {
  FileSink copy(disk, to + ".temp", to);
  BeginLike(disk, from, copy);
  CopyRange(*disk.Open(from, OpenMode::kRead), 0, most_bytes, copy, on_progress);
  copy.Finish();
}

void TallyFrom(const File& file, uint64_t offset, Dropped& dropped, const OnProgress& on_progress) {
  FileWindow window(file, offset, file.Size());
  const uint64_t total = window.remaining();
  dropped.bytes += total;
  while (window.remaining() > 0) {
    if (on_progress) on_progress("Counting", window.offset() - offset, total);
    const std::string_view text = window.Peek(FrameLine::kSize);
    const auto line = FrameLine::Decode(text);
    const size_t size = FrameLine::kSize + (line ? line->payload_size : 0);
    if (!line || size > window.remaining()) {
      window.Skip(std::min(text.find('#', 1), text.size()));
    } else {
      if (line->Matches(window.Peek(size).substr(FrameLine::kSize, line->payload_size)))
        dropped.sound_frames.Add(line->time);
      window.Skip(size);
    }
  }
}

const std::string& NameForOriginal(FileSystem& disk, const std::string& path, Dropped& dropped) {
  return dropped.originals.emplace_back(UnusedPath(disk, path + ".original"));
}

AofManifest FirstFilesOf(AofManifest manifest, size_t count) {
  manifest.increments.resize(count - (manifest.base ? 1 : 0));
  manifest.obsolete.clear();
  return manifest;
}

}  // namespace

DataSet DataSet::OfAof(FileSystem& disk, const AofLocation& location) {
  const std::optional<AofManifest> manifest = location.ReadManifest(disk);
  if (!manifest) throw OperatorError(fmt::format("There is no file '{}'.", location.ManifestPath()));
  if (location.IsHalfUpgraded(disk, *manifest)) return OfFile(location.SingleFilePath());
  return {FilesOfAof(location, *manifest), location, *manifest};
}

DataSet DataSet::OfFile(const std::string& path) {
  return {.files = {{path, path.ends_with(".rdb") ? DataFile::Kind::kRdb : DataFile::Kind::kCommands}}};
}

// The later files leave the manifest first. Were the cut to come first, a crash could leave a log with a gap that
// loads.
Dropped CutLog(FileSystem& disk, const DataSet& log, CheckReport::Boundary end, const OnProgress& on_progress) {
  Dropped dropped;
  for (size_t index = end.file_index; index < log.files.size(); ++index) {
    if (!disk.Exists(log.files[index].path)) continue;
    TallyFrom(*disk.Open(log.files[index].path, OpenMode::kRead), index == end.file_index ? end.offset : 0, dropped,
              on_progress);
  }
  const std::string& path = log.files[end.file_index].path;
  const bool missing = !disk.Exists(path);
  if (!missing) CopyFile(disk, path, NameForOriginal(disk, path, dropped), on_progress);

  if (end.file_index + 1 < log.files.size()) {
    const std::string manifest = log.location->ManifestPath();
    CopyFile(disk, manifest, NameForOriginal(disk, manifest, dropped));
    disk.ReplaceFile(manifest, FirstFilesOf(log.manifest, end.file_index + 1).Format());
    for (const DataFile& later : std::span(log.files).subspan(end.file_index + 1)) {
      if (disk.Exists(later.path)) disk.Publish(later.path, NameForOriginal(disk, later.path, dropped));
    }
  }
  const auto file = disk.Open(path, missing ? OpenMode::kReplace : OpenMode::kUpdate);
  file->Truncate(end.offset);
  file->Sync();
  disk.SyncDirectory(DirectoryOf(path));
  return dropped;
}

// Beside a second base or increment, one of the files may be history that a crash has kept from being removed.
std::optional<AofManifest> InferManifest(const AofLocation& location, const std::vector<std::string>& file_names) {
  std::vector<AofManifest::Part> bases;
  std::vector<AofManifest::Part> increments;
  for (const std::string& name : file_names) {
    if (!name.starts_with(location.name + ".")) continue;
    const std::string_view rest = std::string_view(name).substr(location.name.size() + 1);
    const size_t dot = std::min(rest.find('.'), rest.size());
    const uint64_t sequence = ParseUnsigned(rest.substr(0, dot)).value_or(0);
    const std::string_view kind = rest.substr(dot);
    if (sequence == 0) continue;
    if (kind == ".base.rdb" || kind == ".base.aof") bases.push_back({name, sequence});
    if (kind == ".incr.aof") increments.push_back({name, sequence});
  }
  if (bases.size() != 1 || increments.size() != 1) return std::nullopt;
  return AofManifest{.base = bases[0], .increments = increments};
}

std::string ReplaceManifest(FileSystem& disk, const AofLocation& location, const AofManifest& manifest) {
  std::string original = UnusedPath(disk, location.ManifestPath() + ".original");
  CopyFile(disk, location.ManifestPath(), original);
  disk.ReplaceFile(location.ManifestPath(), manifest.Format());
  return original;
}

std::string MarkInexact(FileSystem& disk, const DataSet& log, CheckReport::Boundary place,
                        const OnProgress& on_progress) {
  const std::string& path = log.files[place.file_index].path;
  std::string original = UnusedPath(disk, path + ".original");
  CopyFile(disk, path, original, on_progress);

  // The mark takes the time of the frame after it, so that times still never go back.
  const auto file = disk.Open(path, OpenMode::kRead);
  FileWindow next(*file, place.offset, file->Size());
  const Time time = FrameLine::Decode(next.Peek(FrameLine::kSize)).value_or(FrameLine()).time;
  FileSink marked(disk, path + ".temp", path);
  BeginLike(disk, path, marked);
  CopyRange(*file, 0, place.offset, marked, on_progress);
  marked.Write(FrameLine::For(kInexactNote, time).Encode());
  marked.Write(kInexactNote);
  CopyRange(*file, place.offset, UINT64_MAX, marked, on_progress);
  marked.Finish();
  return original;
}

void CopyLog(FileSystem& disk, const DataSet& log, std::optional<CheckReport::Boundary> end, const std::string& folder,
             const OnProgress& on_progress) {
  if (disk.Exists(folder))
    throw OperatorError(fmt::format("'{}' exists already. Name a new folder with --output.", folder));
  const AofLocation copy = {folder, log.location->name};
  const size_t count = end ? end->file_index + 1 : log.files.size();
  disk.CreateDirectory(folder);
  for (size_t index = 0; index < count; ++index) {
    const std::string& path = log.files[index].path;
    CopyFile(disk, path, copy.PathOf(NameOf(path)), on_progress,
             end && index == end->file_index ? end->offset : UINT64_MAX);
  }
  disk.ReplaceFile(copy.ManifestPath(), FirstFilesOf(log.manifest, count).Format());
  disk.SyncDirectory(DirectoryOf(folder));
}

}  // namespace ketch
