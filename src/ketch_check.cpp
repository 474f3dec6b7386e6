#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <filesystem>
#include <span>

#include <fmt/core.h>

#include "ketch/base/time_text.h"
#include "ketch/config/settings.h"
#include "ketch/persistence/aof_repair.h"
#include "ketch/persistence/rdb_conversion.h"
#include "ketch/server/trial_load.h"

namespace ketch {
namespace {

constexpr std::string_view kUsage = R"(usage: ketch-check [--no-load] [--fix] [--drop] PATH
       ketch-check --until TIME [--output FOLDER] PATH
       ketch-check --convert RELEASE [--drop] --output FILE PATH

Verifies an RDB file or an AOF: its folder, or any file in that. An AOF is also loaded, as by a server.

  --no-load verifies only checksums and encodings, and so needs little memory
  --fix     makes an AOF pass over commands that fail, or cuts it back to its last sound frame, and keeps the original
  --until   copies an AOF as it was at TIME, by default to its folder's name plus ".until"
  --convert writes an RDB file again for a RELEASE such as redis-7.4 or valkey-9.1, unless that would lose data
  --drop    passes over the keys that Ketch cannot hold, and with --convert also what the release cannot

TIME is UTC, as "2026-03-01 12:30:05.250", or Unix seconds.
The exit status is 0 for sound or repaired files, 1 for damage or a refused conversion, and 2 for any other error.
)";

constexpr int kSound = 0;
constexpr int kDamaged = 1;
constexpr int kTrouble = 2;

struct Options {
  explicit Options(std::span<char*> words) {
    for (size_t next = 0; next < words.size();) {
      const std::string_view word = words[next++];
      if (word == "--help" || word == "-h") {
        help = true;
      } else if (word == "--fix") {
        fix = true;
      } else if (word == "--no-load") {
        load = false;
      } else if (word == "--until" && next < words.size()) {
        until = ParseTime(words[next++]);
        if (!until) throw OperatorError(fmt::format("'{}' is not a time. See ketch-check --help.", words[next - 1]));
      } else if (word == "--drop") {
        drop = true;
      } else if (word == "--convert" && next < words.size()) {
        release = words[next++];
      } else if (word == "--output" && next < words.size()) {
        output = words[next++];
      } else if (word.starts_with('-') || !path.empty()) {
        throw OperatorError(fmt::format("'{}' is out of place. See ketch-check --help.", word));
      } else {
        path = word;
      }
    }
    const bool sensible = release.empty() ? (until ? !fix : output.empty()) : !fix && !until && !output.empty();
    if (!help && (path.empty() || !sensible)) throw OperatorError(std::string(kUsage));
  }

  std::string path;
  bool help = false;
  bool fix = false;
  bool load = true;
  bool drop = false;
  std::string release;
  std::optional<Time> until;
  std::string output;
};

std::vector<std::string> NamesIn(const std::filesystem::path& folder) {
  std::vector<std::string> names;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) names.push_back(entry.path().filename());
  return names;
}

std::vector<AofLocation> AofsIn(const std::filesystem::path& folder) {
  std::vector<AofLocation> found;
  std::error_code unreadable;
  for (const auto& entry : std::filesystem::directory_iterator(folder, unreadable)) {
    if (entry.path().extension() == ".manifest")
      found.push_back({DirectoryOf(entry.path().string()), entry.path().stem()});
  }
  return found;
}

// A file that an AOF's name begins stands for that whole AOF, since it cannot be judged or cut alone.
std::optional<AofLocation> FindAof(const std::string& path) {
  std::error_code missing;
  if (!std::filesystem::is_directory(path, missing)) {
    for (const AofLocation& location : AofsIn(DirectoryOf(path))) {
      const bool is_part = path.ends_with(".aof") || path.ends_with(".rdb") || path.ends_with(".manifest");
      if (is_part && NameOf(path).starts_with(location.name + ".")) return location;
    }
    return std::nullopt;
  }
  std::vector<AofLocation> found = AofsIn(path);
  if (found.empty()) found = AofsIn(JoinPath(path, "appendonlydir"));
  if (found.size() == 1) return found[0];
  throw OperatorError(
      fmt::format("The folder '{}' holds {} AOF manifests. Name the file to check.", path, found.size()));
}

CheckReport CheckShowingProgress(FileSystem& disk, const DataSet& data, CheckOptions options) {
  if (isatty(STDERR_FILENO) == 0) return CheckDataFiles(disk, data.files, options);
  constexpr uint64_t kWidth = 50;
  std::optional<uint64_t> shown;
  options.on_progress = [&](uint64_t done, uint64_t total) {
    const uint64_t percent = 100 * done / std::max<uint64_t>(total, 1);
    if (std::exchange(shown, percent) == percent) return;
    fmt::print(stderr, "\r[{:<{}}] {:3}%", std::string(std::min(percent * kWidth / 100, kWidth), '#'), kWidth, percent);
  };
  CheckReport report = CheckDataFiles(disk, data.files, options);
  fmt::print(stderr, "\r\033[K");
  return report;
}

std::string Counted(uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

CheckReport Examine(FileSystem& disk, const DataSet& data, const Options& options) {
  CheckReport report =
      CheckShowingProgress(disk, data, {.until = options.until.value_or(kNever), .drop_unsupported = options.drop});
  if (!options.load || options.until || (!data.location && data.files[0].kind == DataFile::Kind::kRdb)) return report;
  const TrialResult trial = TryLoading(disk, data.files, report.highest_database, options.drop);
  if (trial.fault) report.fault = trial.fault;
  if (trial.commands_passed_over > 0)
    fmt::print("A load passes over {}.\n", Counted(trial.commands_passed_over, "failing command"));
  return report;
}

std::string Describe(const FrameTally& frames, std::string_view noun) {
  if (frames.count == 0) return Counted(0, noun);
  return fmt::format("{} from {} to {}", Counted(frames.count, noun), FormatTime(frames.first),
                     FormatTime(frames.last));
}

void Print(const CheckReport::Fault& fault) {
  fmt::print("{} '{}': at offset {}, {}.\n", fault.unsupported ? "Cannot load" : "Damage in", fault.path, fault.offset,
             fault.reason);
}

void Print(const CheckReport& report, const DataSet& data) {
  if (report.rdb_version) {
    fmt::print("Snapshot: {} and {}, RDB version {}{}{}\n", Counted(report.keys, "key"),
               Counted(report.libraries, "function source"), report.rdb_version->number(),
               report.rdb_time ? ", as of " + FormatTime(*report.rdb_time) : "",
               report.rdb_checksummed ? "" : ", without a checksum");
  } else if (report.keys > 0) {
    fmt::print("Snapshot: {} before the damage showed\n", Counted(report.keys, "key"));
  }
  for (const std::string& record : report.omissions.records()) fmt::print("A load skips {}.\n", record);
  if (report.omissions.has_keys() && !report.fault) fmt::print("A load drops {}.\n", report.omissions.DescribeKeys());
  if (data.files.back().kind != DataFile::Kind::kRdb) {
    fmt::print("Log: {}, {}\n", Counted(report.commands, "command"), Describe(report.frames, "frame"));
  }
  if (report.unframed_commands > 0)
    fmt::print("Written by Redis, without checksums: {}\n", Counted(report.unframed_commands, "command"));
  if (report.highest_database >= Settings().databases) {
    fmt::print("The server's setting 'databases' must be above {}.\n", report.highest_database);
  }
  for (const CheckReport::Flush& flush : report.last_flushes) {
    fmt::print("{} at {}; to undo it: --until {}\n", flush.command, FormatTime(flush.time),
               FormatTime(flush.time - Milliseconds(1)));
  }
  if (report.fault) Print(*report.fault);
}

int Advise(const CheckReport::Fault& fault) {
  if (fault.unsupported) {
    fmt::print("The server's setting {}, and --drop checks it so.\n", Unsupported::kAdvice);
  } else if (!fault.sound_end) {
    fmt::print("A snapshot that is damaged or missing cannot be repaired. Restore a backup.\n");
  } else if (fault.failed_command) {
    fmt::print("--fix makes the server pass over the commands that fail from there on, and keeps the original.\n");
  } else if (fault.torn_tail) {
    fmt::print("A crash leaves this. The server cuts it off when it starts, and so does --fix.\n");
  } else {
    fmt::print("--fix cuts the log back to the last sound frame before it, and keeps the original.\n");
  }
  return kDamaged;
}

void Cut(FileSystem& disk, const DataSet& data, CheckReport::Boundary end) {
  const Dropped dropped = CutLog(disk, data, end);
  fmt::print("Cut '{}' back to offset {}. That drops {}: the damaged part, and {}.\n", data.files[end.file_index].path,
             end.offset, Counted(dropped.bytes, "byte"), Describe(dropped.sound_frames, "sound frame"));
  for (const std::string& path : dropped.originals) fmt::print("Kept the original as '{}'.\n", path);
}

// Returns whether the manifest is sound, or has been made so.
bool CheckManifest(FileSystem& disk, const AofLocation& location, bool fix) {
  try {
    AofManifest::Parse(disk.ReadFile(location.ManifestPath()));
    return true;
  } catch (const Damage& damage) {
    Print({location.ManifestPath(), damage.offset(), damage.what(), false, std::nullopt});
  }
  const std::optional<AofManifest> manifest = InferManifest(location, NamesIn(location.folder));
  if (!manifest) {
    fmt::print(
        "The folder does not hold just one base and one increment, so write the manifest by hand: a line 'file NAME "
        "seq NUMBER type b' for the base, and one with 'type i' for each increment that was begun with it or later.\n");
  } else if (fix) {
    fmt::print("Wrote a new manifest.\nKept the original as '{}'.\n", ReplaceManifest(disk, location, *manifest));
  } else {
    fmt::print("--fix writes a new manifest for the files in the folder, and keeps the original.\n");
  }
  return manifest && fix;
}

// After a cut nothing is left to go wrong. After a mark the load gets further than before, and may meet another fault.
int Fix(FileSystem& disk, const DataSet& data, const Options& options, std::optional<CheckReport::Fault> fault) {
  if (fault->failed_command) {
    const std::string original = MarkInexact(disk, data, *fault->sound_end);
    fmt::print(
        "Marked '{}' so that commands that fail from offset {} on are passed over.\nKept the original as '{}'.\n",
        fault->path, fault->offset, original);
    fault = Examine(disk, data, options).fault;
    if (!fault) return kSound;
    Print(*fault);
  }
  if (!fault->sound_end) return Advise(*fault);
  Cut(disk, data, *fault->sound_end);
  return kSound;
}

int CopyUntil(FileSystem& disk, const DataSet& data, const CheckReport& report, const Options& options) {
  if (report.rdb_time > *options.until) {
    throw OperatorError(fmt::format("The AOF begins later, with its rewrite at {}.", FormatTime(*report.rdb_time)));
  }
  const std::string folder =
      options.output.empty() ? std::filesystem::canonical(data.location->folder).string() + ".until" : options.output;
  CopyLog(disk, data, report.fault ? report.fault->sound_end : report.first_later_record, folder);
  fmt::print("Copied {} to '{}'. To use it, stop the server and put it in the place of '{}'.\n",
             report.first_later_record ? "the AOF up to " + FormatTime(*options.until)
                                       : "the whole AOF, which has nothing later,",
             folder, data.location->folder);
  return kSound;
}

int Convert(FileSystem& disk, const Options& options) {
  const std::optional<rdb::Version> newest = NewestVersionOf(options.release);
  if (!newest) {
    throw OperatorError(
        fmt::format("'{}' is no release from redis-7.0 or valkey-7.2 on. See ketch-check --help.", options.release));
  }
  if (std::filesystem::is_directory(options.path) || options.path.ends_with(".aof")) {
    throw OperatorError("--convert takes an RDB file. To get one of an AOF, start a server on that, and run SAVE.");
  }
  const Conversion conversion = ConvertRdb(disk, {options.path, options.output, *newest, options.drop});
  for (const std::string& loss : conversion.losses)
    fmt::print("{} {}.\n", conversion.written ? "Left out" : "It would lose", loss);
  if (!conversion.written) {
    fmt::print("Nothing has been written. --drop converts the rest.\n");
    return kDamaged;
  }
  fmt::print("Wrote {} to '{}', in RDB version {}.\n", Counted(conversion.keys, "key"), options.output,
             conversion.written->number());
  return kSound;
}

int Run(const Options& options) {
  if (options.help) {
    fmt::print("{}", kUsage);
    return kSound;
  }
  FileSystem& disk = RealFileSystem();
  if (!options.release.empty()) return Convert(disk, options);
  const std::optional<AofLocation> location = FindAof(options.path);
  const auto lock = options.fix && location ? LockData(disk, location->PathOf(location->name)) : nullptr;
  if (location && !CheckManifest(disk, *location, options.fix)) return kDamaged;
  if (!location && !disk.Exists(options.path)) throw OperatorError(fmt::format("There is no file '{}'.", options.path));
  const DataSet data = location ? DataSet::OfAof(disk, *location) : DataSet::OfFile(options.path);
  if (options.until && !data.location) throw OperatorError("--until needs an AOF folder.");

  const CheckReport report = Examine(disk, data, options);
  Print(report, data);
  if (options.until && (!report.fault || report.fault->torn_tail)) return CopyUntil(disk, data, report, options);
  if (report.fault) return options.fix ? Fix(disk, data, options, report.fault) : Advise(*report.fault);
  fmt::print("No damage.\n");
  return kSound;
}

}  // namespace
}  // namespace ketch

int main(int count, char** words) {
  try {
    return ketch::Run(ketch::Options({words + 1, words + count}));
  } catch (const std::runtime_error& error) {
    fmt::print(stderr, "{}\n", error.what());
    return ketch::kTrouble;
  }
}
