#include "ketch/base/numbers.h"
#include "ketch/base/text.h"
#include "setting_types.h"

namespace ketch::setting_types {
namespace {

void ParseSavePoints(Settings& settings, std::string_view text) {
  const std::vector<std::string> words = SplitWords(text).value_or(std::vector<std::string>(1));
  std::vector<SavePoint> points;
  for (size_t i = 0; i < words.size(); i += 2) {
    const int64_t seconds = ParseInteger(words[i]).value_or(0);
    const int64_t changes = i + 1 < words.size() ? ParseInteger(words[i + 1]).value_or(-1) : -1;
    if (seconds < 1 || changes < 0) Reject("Invalid save parameters");
    points.push_back({seconds, static_cast<uint64_t>(changes)});
  }
  settings.save = std::move(points);
}

std::string FormatSavePoints(const Settings& settings) {
  std::vector<std::string> points;
  for (const SavePoint& point : settings.save)
    points.push_back(Concat({NumberText(point.seconds), " ", NumberText(point.changes)}));
  return Join(points, " ");
}

}  // namespace

std::vector<Setting> PersistenceSettings() {
  return {
      {.name = "appendonly",
       .type = YesOrNo(&Settings::appendonly),
       .initial = "no",
       .help = "Whether every change is logged to the AOF, and replayed at the start."},
      {.name = "appendfsync",
       .type = Choice(&Settings::appendfsync, {"always", "everysec", "no"}),
       .initial = "everysec",
       .help = "When the AOF is forced to the disk: before each reply to a write, once a second, or when the kernel "
               "chooses."},
      {.name = "no-appendfsync-on-rewrite",
       .type = YesOrNo(&Settings::no_appendfsync_on_rewrite),
       .initial = "no",
       .help = "Whether `appendfsync` counts as `no` while a snapshot is being written."},
      {.name = "appenddirname",
       .type = FileName(&Settings::appenddirname),
       .initial = "appendonlydir",
       .fixed = true,
       .help = "The folder inside `dir` that holds the AOF."},
      {.name = "appendfilename",
       .type = FileName(&Settings::appendfilename),
       .initial = "appendonly.aof",
       .fixed = true,
       .help = "What the names of the AOF's files begin with."},
      {.name = "aof-load-truncated",
       .type = YesOrNo(&Settings::aof_load_truncated),
       .initial = "yes",
       .help = "Whether an AOF whose last frame was cut short loads without that frame, or stops the start."},
      {.name = "aof-load-corrupt-tail-max-size",
       .type = Number(&Settings::aof_load_corrupt_tail_max_size, 0, kNoMaximum),
       .initial = "0",
       .help = "An AOF that is damaged within this many bytes of its end loads without them, and loses those writes."},
      {.name = "aof-use-rdb-preamble",
       .type = YesOrNo(&Settings::aof_use_rdb_preamble),
       .initial = "yes",
       .help = "Whether a rewrite makes the AOF's base an RDB file, or commands, which are larger and load slower."},
      {.name = "auto-aof-rewrite-percentage",
       .type = Number(&Settings::auto_aof_rewrite_percentage, 0, kInt32Maximum),
       .initial = "100",
       .help =
           "By how much the AOF grows, since its last rewrite or the start, before it is rewritten. 0 means never."},
      {.name = "auto-aof-rewrite-min-size",
       .type = Bytes(&Settings::auto_aof_rewrite_min_size),
       .initial = "64mb",
       .help = "The size up to which the AOF is never rewritten unasked."},
      {.name = "save",
       .type = {ParseSavePoints, FormatSavePoints, "pairs of seconds and changes, or nothing", true},
       .initial = "3600 1 300 100 60 10000",
       .accumulates = true,
       .help = "The RDB file is saved once any pair's seconds have passed and its changes have been made, and at "
               "shutdown."},
      {.name = "dbfilename",
       .type = FileName(&Settings::dbfilename),
       .initial = "dump.rdb",
       .guarded = true,
       .help = "The name of the RDB file inside `dir`."},
      {.name = "rdbcompression",
       .type = YesOrNo(&Settings::rdbcompression),
       .initial = "yes",
       .help = "Whether strings in snapshots and in DUMP's replies are compressed with LZF."},
      {.name = "rdbchecksum",
       .type = YesOrNo(&Settings::rdbchecksum),
       .initial = "yes",
       .fixed = true,
       .effective = false,
       .help = "RDB files always get a checksum, and one that a file has is always verified."},
      {.name = "rdb-version-check",
       .type = Choice(&Settings::rdb_version_check, {"strict", "relaxed"}),
       .initial = "strict",
       .help = "Whether RDB data of a version that is too new is refused, or is loaded if all its records are known."},
      {.name = "drop-unsupported-keys",
       .type = YesOrNo(&Settings::drop_unsupported_keys),
       .initial = "no",
       .help = "Whether files and full syncs load without the keys that Ketch cannot hold, such as a module's, or are "
               "refused."},
      {.name = "stop-writes-on-bgsave-error",
       .type = YesOrNo(&Settings::stop_writes_on_bgsave_error),
       .initial = "yes",
       .help = "Whether writes are refused while there are save points and the last save has failed."},
      {.name = "enable-debug-command",
       .type = Choice(&Settings::enable_debug_command, {"no", "yes", "local"}),
       .initial = "no",
       .fixed = true,
       .help = "Who may run DEBUG: nobody, everybody, or clients on this machine."},
  };
}

}  // namespace ketch::setting_types
