#include <filesystem>

#include <fmt/core.h>

#include "find_aof.h"
#include "ketch/base/text.h"
#include "ketch/base/time_text.h"
#include "ketch/config/settings.h"
#include "ketch/persistence/aof_repair.h"
#include "ketch/persistence/rdb_conversion.h"
#include "ketch/server/trial_load.h"
#include "ketch/server/version.h"
#include "options.h"
#include "tools.h"

namespace ketch::check {
namespace {

constexpr int kSound = 0;
constexpr int kDamaged = 1;

std::vector<std::string> NamesIn(const std::filesystem::path& folder) {
  std::vector<std::string> names;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) names.push_back(entry.path().filename());
  return names;
}

std::string Describe(const FrameTally& frames, std::string_view noun) {
  if (frames.count == 0) return Counted(0, noun);
  return fmt::format("{} from {} to {}", Counted(frames.count, noun), FormatTime(frames.first),
                     FormatTime(frames.last));
}

class KetchCheck {
 public:
  KetchCheck(const Options& options, Console& console) : options_(options), console_(console) {}

  int Run();

 private:
  CheckReport Examine(const DataSet& data);
  void Print(const CheckReport::Fault& fault);
  void Print(const CheckReport& report, const DataSet& data);
  int Advise(const CheckReport::Fault& fault);
  void Cut(const DataSet& data, CheckReport::Boundary end);
  bool CheckManifest(const AofLocation& location);
  int Fix(const DataSet& data, std::optional<CheckReport::Fault> fault);
  int CopyUntil(const DataSet& data, const CheckReport& report);
  int Convert();

  const Options& options_;
  Console& console_;
  FileSystem& disk_ = RealFileSystem();
};

CheckReport KetchCheck::Examine(const DataSet& data) {
  CheckReport report = CheckDataFiles(disk_, data.files,
                                      {.until = options_.until.value_or(kNever),
                                       .on_progress = console_.progress(),
                                       .drop_unsupported = options_.drop});
  if (!options_.load || options_.until || (!data.location && data.files[0].kind == DataFile::Kind::kRdb)) return report;
  const TrialResult trial = TryLoading(disk_, data.files, report.highest_database, options_.drop, console_.progress());
  if (trial.fault) report.fault = trial.fault;
  if (trial.commands_passed_over > 0)
    console_.Print("A load passes over {}.\n", Counted(trial.commands_passed_over, "failing command"));
  return report;
}

void KetchCheck::Print(const CheckReport::Fault& fault) {
  console_.Print("{} '{}': at offset {}, {}.\n", fault.unsupported ? "Cannot load" : "Damage in", fault.path,
                 fault.offset, fault.reason);
}

void KetchCheck::Print(const CheckReport& report, const DataSet& data) {
  if (report.rdb_version) {
    console_.Print("Snapshot: {} and {}, RDB version {}{}{}\n", Counted(report.keys, "key"),
                   Counted(report.libraries, "function source"), report.rdb_version->number(),
                   report.rdb_time ? ", as of " + FormatTime(*report.rdb_time) : "",
                   report.rdb_checksummed ? "" : ", without a checksum");
  } else if (report.keys > 0) {
    console_.Print("Snapshot: {} before the damage showed\n", Counted(report.keys, "key"));
  }
  for (const std::string& record : report.omissions.records()) console_.Print("A load skips {}.\n", record);
  if (report.omissions.has_keys() && !report.fault)
    console_.Print("A load drops {}.\n", report.omissions.DescribeKeys());
  if (data.files.back().kind != DataFile::Kind::kRdb) {
    console_.Print("Log: {}, {}\n", Counted(report.commands, "command"), Describe(report.frames, "frame"));
  }
  if (report.unframed_commands > 0)
    console_.Print("Written by Redis, without checksums: {}\n", Counted(report.unframed_commands, "command"));
  if (report.highest_database >= Settings().databases) {
    console_.Print("The server's setting 'databases' must be above {}.\n", report.highest_database);
  }
  for (const CheckReport::Flush& flush : report.last_flushes) {
    console_.Print("{} at {}; to undo it: --until {}\n", flush.command, FormatTime(flush.time),
                   FormatTime(flush.time - Milliseconds(1)));
  }
  if (report.fault) Print(*report.fault);
}

int KetchCheck::Advise(const CheckReport::Fault& fault) {
  if (fault.unsupported) {
    console_.Print("The server's setting {}, and --drop checks it so.\n", Unsupported::kAdvice);
  } else if (!fault.sound_end) {
    console_.Print("A snapshot that is damaged or missing cannot be repaired. Restore a backup.\n");
  } else if (fault.failed_command) {
    console_.Print("--fix makes the server pass over the commands that fail from there on, and keeps the original.\n");
  } else if (fault.torn_tail) {
    console_.Print("A crash leaves this. The server cuts it off when it starts, and so does --fix.\n");
  } else {
    console_.Print("--fix cuts the log back to the last sound frame before it, and keeps the original.\n");
  }
  return kDamaged;
}

void KetchCheck::Cut(const DataSet& data, CheckReport::Boundary end) {
  const Dropped dropped = CutLog(disk_, data, end, console_.progress());
  console_.Print("Cut '{}' back to offset {}. That drops {}: the damaged part, and {}.\n",
                 data.files[end.file_index].path, end.offset, Counted(dropped.bytes, "byte"),
                 Describe(dropped.sound_frames, "sound frame"));
  for (const std::string& path : dropped.originals) console_.Print("Kept the original as '{}'.\n", path);
}

// Returns whether the manifest is sound, or has been made so.
bool KetchCheck::CheckManifest(const AofLocation& location) {
  try {
    AofManifest::Parse(disk_.ReadFile(location.ManifestPath()));
    return true;
  } catch (const Damage& damage) {
    Print({location.ManifestPath(), damage.offset(), damage.what(), false, std::nullopt});
  }
  const std::optional<AofManifest> manifest = InferManifest(location, NamesIn(location.folder));
  if (!manifest) {
    console_.Print(
        "The folder does not hold just one base and one increment, so write the manifest by hand: a line 'file NAME "
        "seq NUMBER type b' for the base, and one with 'type i' for each increment that was begun with it or later.\n");
  } else if (options_.fix) {
    console_.Print("Wrote a new manifest.\nKept the original as '{}'.\n", ReplaceManifest(disk_, location, *manifest));
  } else {
    console_.Print("--fix writes a new manifest for the files in the folder, and keeps the original.\n");
  }
  return manifest && options_.fix;
}

// After a cut nothing is left to go wrong. After a mark the load gets further than before, and may meet another fault.
int KetchCheck::Fix(const DataSet& data, std::optional<CheckReport::Fault> fault) {
  if (fault->failed_command) {
    const std::string original = MarkInexact(disk_, data, *fault->sound_end, console_.progress());
    console_.Print(
        "Marked '{}' so that commands that fail from offset {} on are passed over.\nKept the original as '{}'.\n",
        fault->path, fault->offset, original);
    fault = Examine(data).fault;
    if (!fault) return kSound;
    Print(*fault);
  }
  if (!fault->sound_end) return Advise(*fault);
  Cut(data, *fault->sound_end);
  return kSound;
}

int KetchCheck::CopyUntil(const DataSet& data, const CheckReport& report) {
  if (report.rdb_time > *options_.until) {
    throw OperatorError(fmt::format("The AOF begins later, with its rewrite at {}.", FormatTime(*report.rdb_time)));
  }
  const std::string folder =
      options_.output.empty() ? std::filesystem::canonical(data.location->folder).string() + ".until" : options_.output;
  CopyLog(disk_, data, report.fault ? report.fault->sound_end : report.first_later_record, folder, console_.progress());
  console_.Print("Copied {} to '{}'. To use it, stop the server and put it in the place of '{}'.\n",
                 report.first_later_record ? "the AOF up to " + FormatTime(*options_.until)
                                           : "the whole AOF, which has nothing later,",
                 folder, data.location->folder);
  return kSound;
}

int KetchCheck::Convert() {
  const std::optional<rdb::Version> newest = NewestVersionOf(options_.release);
  if (!newest) {
    throw OperatorError(
        fmt::format("'{}' is no release from redis-7.0 or valkey-7.2 on. See ketch-check --help.", options_.release));
  }
  if (std::filesystem::is_directory(options_.path) || options_.path.ends_with(".aof")) {
    throw OperatorError("--convert takes an RDB file. To get one of an AOF, start a server on that, and run SAVE.");
  }
  const Conversion conversion =
      ConvertRdb(disk_, {options_.path, options_.output, *newest, options_.drop, console_.progress()});
  for (const std::string& loss : conversion.losses)
    console_.Print("{} {}.\n", conversion.written ? "Left out" : "It would lose", loss);
  if (!conversion.written) {
    console_.Print("Nothing has been written. --drop converts the rest.\n");
    return kDamaged;
  }
  console_.Print("Wrote {} to '{}', in RDB version {}.\n", Counted(conversion.keys, "key"), options_.output,
                 conversion.written->number());
  return kSound;
}

int KetchCheck::Run() {
  if (!options_.release.empty()) return Convert();
  const std::optional<AofLocation> location = FindAof(options_.path);
  const auto lock = options_.fix && location ? LockData(disk_, location->PathOf(location->name)) : nullptr;
  if (location && !CheckManifest(*location)) return kDamaged;
  if (!location && !disk_.Exists(options_.path))
    throw OperatorError(fmt::format("There is no file '{}'.", options_.path));
  const DataSet data = location ? DataSet::OfAof(disk_, *location) : DataSet::OfFile(options_.path);
  if (options_.until && !data.location) throw OperatorError("--until needs an AOF folder.");

  const CheckReport report = Examine(data);
  Print(report, data);
  if (options_.until && (!report.fault || report.fault->torn_tail)) return CopyUntil(data, report);
  if (report.fault) return options_.fix ? Fix(data, report.fault) : Advise(*report.fault);
  console_.Print("No damage.\n");
  return kSound;
}

}  // namespace

int RunKetchCheck(CommandLine arguments, Console& console) {
  const Options options(arguments);
  if (!options.help && !options.version) return KetchCheck(options, console).Run();
  console.Print("{}", options.help ? std::string(Usage()) : fmt::format("ketch-check {}\n", DescribeVersion()));
  return kSound;
}

}  // namespace ketch::check
