#include "setting_types.h"

namespace ketch::setting_types {
namespace {

// For a feature that Ketch does not have: the setting may say that it is off, and nothing else.
SettingType OnlyOff(std::string_view off) {
  const auto parse = [=](Settings&, std::string_view text) {
    if (text != off) Reject("this feature is not supported, so the only value is '" + std::string(off) + "'");
  };
  return {parse, [=](const Settings&) { return std::string(off); }, std::string(off), true};
}

}  // namespace

std::vector<Setting> PersistenceSettings() {
  return {
      {.name = "appendonly",
       .type = YesOrNo(&Settings::appendonly),
       .initial = "no",
       .fixed = true,
       .help = "Whether every change is logged to the AOF, and replayed at the start."},
      {.name = "appendfsync",
       .type = Choice(&Settings::appendfsync, {"always", "everysec", "no"}),
       .initial = "everysec",
       .help = "When the AOF is forced to the disk: before each reply to a write, once a second, or when the kernel "
               "chooses."},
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
      {.name = "auto-aof-rewrite-percentage",
       .type = OnlyOff("0"),
       .initial = "0",
       .help = "The AOF is not rewritten."},
      {.name = "save", .type = OnlyOff(""), .initial = "", .help = "No snapshots are saved."},
  };
}

}  // namespace ketch::setting_types
