#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <memory>

#include "find_aof.h"
#include "ketch/base/numbers.h"
#include "ketch/base/text.h"
#include "ketch/persistence/aof_repair.h"
#include "rdb_listing.h"
#include "tools.h"

namespace ketch::check {
namespace {

std::string ReadPiece(const File& file, uint64_t offset, size_t size) {
  std::string bytes(size, '\0');
  bytes.resize(file.Read(offset, bytes));
  return bytes;
}

// One that is named so counts whatever it holds, so that a damaged manifest is never cut like a log.
bool IsManifest(const File& file) {
  const std::string start = ReadPiece(file, 0, 4096);
  const std::vector<std::string_view> lines = Split(start, '\n');
  const auto first = std::find_if(lines.begin(), lines.end(), [](auto line) { return !line.starts_with('#'); });
  return file.path().ends_with(".manifest") || (first != lines.end() && first->starts_with("file "));
}

// The last moment of a second, since frames are stamped more finely than Redis's annotations.
Time EndOfSecond(int64_t timestamp) {
  constexpr int64_t kFarthest = int64_t{1} << 50;
  return FromUnixMilliseconds(std::clamp(timestamp, -kFarthest, kFarthest) * 1000 + 999);
}

// Like Redis's, it judges each file by itself and runs no command. Unlike that, it verifies the frames' checksums.
class RedisCheckAof {
 public:
  // A `timestamp` of 0 is none.
  RedisCheckAof(Console& console, bool fix, int64_t timestamp) : console_(console), fix_(fix), timestamp_(timestamp) {}

  // Returns whether all is sound, or has been made so.
  bool Check(const std::string& path);

 private:
  struct Part {
    DataFile file;
    std::string name;
    std::string_view title;  // "AOF", "BASE AOF" or "INCR AOF".
  };

  bool CheckManifest(const std::string& path);
  bool CheckPart(const Part& part);
  bool JudgeSize(const Part& part, const File& file, const CheckReport& report);
  bool CutToTimestamp(const Part& part, const CheckReport& report);
  bool Fix(const Part& part, uint64_t size, uint64_t end);
  void Cut(const Part& part, uint64_t end);
  void FindWholeLog(const AofLocation& location);
  bool LogGoesOnAfter(const DataFile& file) const;

  Console& console_;
  FileSystem& disk_ = RealFileSystem();
  bool fix_;
  int64_t timestamp_;
  std::vector<DataFile> log_;  // All files of the AOF, even if only one is checked.
  uint64_t line_ = 1;          // It runs on from file to file.
};

bool RedisCheckAof::Check(const std::string& path) {
  std::unique_ptr<File> file;
  try {
    file = disk_.Open(path, OpenMode::kRead);
  } catch (const FileError& error) {
    console_.Print("Cannot open file {}: {}\n", path, error.cause());
    return false;
  }
  if (std::filesystem::is_directory(path)) {
    console_.Print("Cannot read file: {}\n", path);
    return false;
  }
  const std::optional<AofLocation> location = FindAof(path);
  const bool may_cut = fix_ || timestamp_ != 0;
  const auto lock = may_cut && location ? LockData(disk_, location->PathOf(location->name)) : nullptr;
  if (IsManifest(*file)) return CheckManifest(path);
  if (may_cut && location) FindWholeLog(*location);
  console_.Print("Start checking Old-Style AOF\n");
  return CheckPart({{path, DataFile::Kind::kCommands}, path, "AOF"});
}

void RedisCheckAof::FindWholeLog(const AofLocation& location) {
  if (const std::optional<AofManifest> manifest = location.ReadManifest(disk_)) log_ = FilesOfAof(location, *manifest);
}

bool RedisCheckAof::CheckManifest(const std::string& path) {
  console_.Print("Start checking Multi Part AOF\n");
  AofManifest manifest;
  try {
    manifest = AofManifest::Parse(disk_.ReadFile(path));
  } catch (const Damage& damage) {
    console_.Print("\n*** FATAL AOF MANIFEST FILE ERROR ***\n\nAt offset {}, {}\n", damage.offset(), damage.what());
    console_.Remark("ketch-check --fix may be able to write a new manifest.\n");
    return false;
  }
  log_ = FilesOfAof({DirectoryOf(path), ""}, manifest);
  for (size_t index = 0; index < log_.size(); ++index) {
    const DataFile& file = log_[index];
    if (index == (manifest.base ? 1 : 0)) console_.Print("Start to check INCR files.\n");
    if (!CheckPart({file, NameOf(file.path), file.kind == DataFile::Kind::kIncrement ? "INCR AOF" : "BASE AOF"}))
      return false;
  }
  console_.Print("All AOF files and manifest are valid\n");
  return true;
}

bool RedisCheckAof::CheckPart(const Part& part) {
  std::unique_ptr<File> file;
  try {
    file = disk_.Open(part.file.path, OpenMode::kRead);
  } catch (const FileError& error) {
    console_.Print("Cannot open file {}: {}, aborting...\n", part.file.path, error.cause());
    return false;
  }
  const DataFile::Kind kind = part.file.kind;
  const bool has_rdb = kind == DataFile::Kind::kRdb || (kind == DataFile::Kind::kCommands &&
                                                        rdb::BeginsWithMagic(ReadPiece(*file, 0, rdb::kHeaderSize)));
  if (part.title == "BASE AOF") console_.Print("Start to check BASE AOF ({} format).\n", has_rdb ? "RDB" : "RESP");
  if (!has_rdb && file->Size() == 0) {
    console_.Print("{} {} is empty\n", part.title, part.name);
    return true;
  }
  const Time until = timestamp_ != 0 ? EndOfSecond(timestamp_) : kNever;
  const CheckReport report = has_rdb ? CheckListingRdb(disk_, part.file, console_, until)
                                     : CheckDataFiles(disk_, {part.file}, {until, console_.progress()});
  if (has_rdb && report.fault && !report.fault->sound_end) {
    console_.Print("RDB preamble of AOF file is not sane, aborting.\n");
    return false;
  }
  if (has_rdb) console_.Print("RDB preamble is OK, proceeding with AOF tail...\n");
  line_ += report.commands + 2 * report.words;
  if (report.first_later_record || report.rdb_time > until) return CutToTimestamp(part, report);
  return JudgeSize(part, *file, report);
}

bool RedisCheckAof::JudgeSize(const Part& part, const File& file, const CheckReport& report) {
  const std::optional<CheckReport::Fault>& fault = report.fault;
  const uint64_t size = file.Size();
  const uint64_t end = !fault ? size : fault->sound_end ? fault->sound_end->offset : 0;
  if (fault && ReadPiece(file, end, 1).find_first_of("*#") == std::string::npos) {
    console_.Print("AOF {} format error\n", part.name);
  } else if (fault) {
    console_.Print("0x{:16x}: {}\n", fault->offset, fault->reason);
  }
  if (!fault && timestamp_ != 0) {
    console_.Print("Truncate nothing in AOF {} to timestamp {}\n", part.name, timestamp_);
  } else {
    console_.Print("AOF analyzed: filename={}, size={}, ok_up_to={}, ok_up_to_line={}, diff={}\n", part.name, size, end,
                   line_, size - end);
  }
  if (!fault) {
    console_.Print("{} {} is valid\n", part.title, part.name);
    return true;
  }
  if (!fault->sound_end) {
    console_.Print("AOF {} is not valid. Its base is damaged, and cannot be fixed. Restore a backup.\n", part.name);
    return false;
  }
  if (fix_) return Fix(part, size, end);
  console_.Print("AOF {} is not valid. Use the --fix option to try fixing it.\n", part.name);
  return false;
}

bool RedisCheckAof::Fix(const Part& part, uint64_t size, uint64_t end) {
  if (LogGoesOnAfter(part.file)) {
    console_.Print("Failed to truncate AOF {} because it is not the last file\n", part.name);
    console_.Remark("ketch-check --fix cuts the log there, and sets the later files aside.\n");
    return false;
  }
  console_.Print("This will shrink the AOF {} from {} bytes, with {} bytes, to {} bytes\nContinue? [y/N]: ", part.name,
                 size, size - end, end);
  if (const int answer = std::getchar(); answer != 'y' && answer != 'Y') {
    console_.Print("Aborting...\n");
    return false;
  }
  Cut(part, end);
  console_.Print("Successfully truncated AOF {}\n", part.name);
  return true;
}

// A snapshot that is later than the timestamp holds later writes, which no cut can take back.
bool RedisCheckAof::CutToTimestamp(const Part& part, const CheckReport& report) {
  const bool base_is_later = report.rdb_time > EndOfSecond(timestamp_);
  const uint64_t end = base_is_later ? 0 : report.first_later_record->offset;
  if (end == 0) {
    console_.Print("AOF {} has nothing before timestamp {}, aborting...\n", part.name, timestamp_);
  } else if (LogGoesOnAfter(part.file)) {
    console_.Print("Failed to truncate AOF {} to timestamp {} to offset {} because it is not the last file.\n",
                   part.file.path, timestamp_, end);
  } else {
    Cut(part, end);
    console_.Print("Successfully truncated AOF {} to timestamp {}\n", part.name, timestamp_);
    return true;
  }
  if (!base_is_later && !log_.empty()) console_.Remark("ketch-check --until copies the AOF as it was at that time.\n");
  return false;
}

void RedisCheckAof::Cut(const Part& part, uint64_t end) {
  try {
    const Dropped dropped = CutLog(disk_, {.files = {part.file}}, {0, end}, console_.progress());
    if (dropped.sound_frames.count > 0)
      console_.Remark("The cut drops {}.\n", Counted(dropped.sound_frames.count, "sound frame"));
    for (const std::string& path : dropped.originals) console_.Remark("Kept the original as '{}'.\n", path);
  } catch (const FileError&) {
    console_.Print("Failed to truncate AOF {}\n", part.name);
    throw;
  }
}

// A cut there would leave a gap that loads.
bool RedisCheckAof::LogGoesOnAfter(const DataFile& file) const {
  bool later = false;
  std::error_code missing;
  for (const DataFile& other : log_) {
    if (later && (!disk_.Exists(other.path) || disk_.Open(other.path, OpenMode::kRead)->Size() > 0)) return true;
    later = later || std::filesystem::equivalent(other.path, file.path, missing);
  }
  return false;
}

}  // namespace

int RunRedisCheckAof(std::string_view program, CommandLine arguments, Console& console) {
  const bool fix = arguments.size() == 2 && arguments[0] == "--fix";
  const bool to_timestamp = arguments.size() == 3 && arguments[0] == "--truncate-to-timestamp";
  if (!fix && !to_timestamp && (arguments.size() != 1 || arguments[0] == "--help" || arguments[0] == "-h")) {
    console.Print("Usage: {} [--fix|--truncate-to-timestamp $timestamp] <file.manifest|file.aof>\n", program);
    return EXIT_FAILURE;
  }
  const std::optional<int64_t> timestamp = to_timestamp ? ParseInteger(arguments[1]) : 0;
  if (!timestamp) {
    console.Print("Invalid timestamp, aborting...\n");
    return EXIT_FAILURE;
  }
  return RedisCheckAof(console, fix, *timestamp).Check(std::string(arguments.back())) ? EXIT_SUCCESS : EXIT_FAILURE;
}

}  // namespace ketch::check
