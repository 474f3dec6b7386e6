#include <fmt/core.h>

#include "ketch/base/numbers.h"
#include "ketch/base/text.h"
#include "setting_types.h"

namespace ketch::setting_types {
namespace {

SettingType WayToStop(ShutdownOptions Settings::*member) {
  const auto parse = [=](Settings& all, std::string_view text) {
    ShutdownOptions options;
    for (const std::string_view word : Split(text, ' ')) {
      static const Names names = {"default", "save", "nosave", "now", "force", "safe", "failover"};
      const std::string_view name = names[ParseChoice(word, names)];
      if (name.ends_with("save")) {
        if (options.save == (name != "save")) Reject("shutdown options SAVE and NOSAVE can't be used simultaneously");
        options.save = name == "save";
      }
      options.now |= name == "now";
      options.force |= name == "force";
      options.safe |= name == "safe";
      options.failover |= name == "failover";
    }
    all.*member = options;
  };
  const auto format = [=](const Settings& all) {
    const ShutdownOptions& options = all.*member;
    Names words;
    if (options.save) words.emplace_back(*options.save ? "save" : "nosave");
    if (options.now) words.emplace_back("now");
    if (options.force) words.emplace_back("force");
    if (options.safe) words.emplace_back("safe");
    if (options.failover) words.emplace_back("failover");
    return words.empty() ? "default" : Join(words, " ");
  };
  return {parse, format, "default, or any of save, nosave, now, force, safe and failover", true};
}

SettingType OomScoreMode() {
  SettingType type = Choice(&Settings::oom_score_adj, {"no", "yes", "absolute", "relative"});
  type.parse = [](Settings& all, std::string_view text) {
    using enum OomScore;
    all.oom_score_adj = std::array{kUntouched, kRelative, kRelative,
                                   kAbsolute}[ParseChoice(text, {"no", "yes", "relative", "absolute"})];
  };
  return type;
}

SettingType OomScores() {
  const auto parse = [](Settings& all, std::string_view text) {
    constexpr int kWidest = 2000;
    const std::vector<std::string_view> words = Split(text, ' ');
    if (words.size() != all.oom_score_adj_values.size()) Reject("wrong number of arguments");
    for (size_t i = 0; i < words.size(); ++i) {
      const std::optional<int64_t> value = ParseInteger(words[i]);
      if (!value || *value < -kWidest || *value > kWidest)
        Reject("Invalid oom-score-adj-values, elements must be between -2000 and 2000.");
      all.oom_score_adj_values[i] = static_cast<int>(*value);
    }
  };
  const auto format = [](const Settings& all) {
    const auto [primary, replica, child] = all.oom_score_adj_values;
    return fmt::format("{} {} {}", primary, replica, child);
  };
  return {parse, format, "three numbers from -2000 to 2000", true};
}

}  // namespace

std::vector<Setting> ProcessSettings() {
  return {
      {.name = "logfile",
       .type = Text(&Settings::logfile),
       .initial = "",
       .fixed = true,
       .help = "The file to log to instead of standard output. It may be rotated at any time."},
      {.name = "log-format",
       .type = Choice(&Settings::log_format, {"legacy", "logfmt", "json"}),
       .initial = "legacy",
       .help = "The layout of the log's lines."},
      {.name = "log-timestamp-format",
       .type = Choice(&Settings::log_timestamp_format, {"legacy", "iso8601", "milliseconds"}),
       .initial = "legacy",
       .help = "How they give the time."},
      {.name = "syslog-enabled",
       .type = YesOrNo(&Settings::syslog_enabled),
       .initial = "no",
       .fixed = true,
       .help = "Whether the log also goes to syslog."},
      {.name = "syslog-ident",
       .type = Text(&Settings::syslog_ident),
       .initial = "redis",
       .fixed = true,
       .help = "The server's name in syslog."},
      {.name = "syslog-facility",
       .type = Choice(&Settings::syslog_facility,
                      {"user", "local0", "local1", "local2", "local3", "local4", "local5", "local6", "local7"}),
       .initial = "local0",
       .fixed = true,
       .help = "user, or one of local0 to local7."},
      {.name = "crash-log-enabled",
       .type = YesOrNo(&Settings::crash_log_enabled),
       .initial = "yes",
       .help = "Whether a crash logs a stack trace."},
      {.name = "daemonize",
       .type = YesOrNo(&Settings::daemonize),
       .initial = "no",
       .fixed = true,
       .help = "Whether the server goes to the background once it is listening. It never does under systemd."},
      {.name = "supervised",
       .type = Choice(&Settings::supervised, {"no", "upstart", "systemd", "auto"}),
       .initial = "no",
       .fixed = true,
       .help = "Whom the server tells when its data is loaded. With auto, the environment decides."},
      {.name = "pidfile",
       .type = Text(&Settings::pidfile),
       .initial = "",
       .fixed = true,
       .help = "A file that holds the process ID while the server runs."},
      {.name = "oom-score-adj",
       .type = OomScoreMode(),
       .initial = "no",
       .help = "Whether the server tells the kernel how gladly to kill it when the machine is out of memory. With yes "
               "or relative, the value is added to the one that the server started with."},
      {.name = "oom-score-adj-values",
       .type = OomScores(),
       .initial = "0 200 800",
       .help = "That value for a primary and for a replica. The third is for a forked child, and Ketch has none."},
      {.name = "shutdown-on-sigint",
       .type = WayToStop(&Settings::shutdown_on_sigint),
       .initial = "default",
       .help = "The options of SHUTDOWN that SIGINT implies."},
      {.name = "shutdown-on-sigterm",
       .type = WayToStop(&Settings::shutdown_on_sigterm),
       .initial = "default",
       .help = "The same for SIGTERM."},
  };
}

}  // namespace ketch::setting_types
