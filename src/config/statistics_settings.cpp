#include "ketch/base/numbers.h"
#include "ketch/base/text.h"
#include "setting_types.h"

namespace ketch::setting_types {
namespace {

SettingType Percentiles() {
  const auto parse = [](Settings& all, std::string_view text) {
    all.latency_tracking_info_percentiles.clear();
    for (const std::string_view word : Split(text, ' ')) {
      if (word.empty()) continue;
      const std::optional<double> value = ParseDouble(word);
      if (!value) Reject("Invalid latency-tracking-info-percentiles parameters");
      if (*value < 0 || *value > 100)
        Reject("latency-tracking-info-percentiles parameters should sit between [0.0,100.0]");
      all.latency_tracking_info_percentiles.push_back(*value);
    }
  };
  const auto format = [](const Settings& all) {
    std::string text;
    for (const double value : all.latency_tracking_info_percentiles) {
      text += Concat({text.empty() ? "" : " ", NumberText(value)});
    }
    return text;
  };
  return {parse, format, "numbers from 0 to 100", true};
}

}  // namespace

std::vector<Setting> StatisticsSettings() {
  return {
      {.name = "slowlog-log-slower-than",
       .alias = "commandlog-execution-slower-than",
       .type = Number(&Settings::slowlog_log_slower_than, -1, kNoMaximum),
       .initial = "10000",
       .help =
           "SLOWLOG records commands that take this many microseconds, or with -1 none. Below 1000, every command is "
           "timed, which costs some speed."},
      {.name = "slowlog-max-len",
       .alias = "commandlog-slow-execution-max-len",
       .type = Number(&Settings::slowlog_max_len, 0, kNoMaximum),
       .initial = "128",
       .help = "How many commands SLOWLOG keeps."},
      {.name = "slowlog-entry-max-argc",
       .type = Number(&Settings::slowlog_entry_max_argc, 2, kInt32Maximum),
       .initial = "32",
       .help = "How many words of a command SLOWLOG and COMMANDLOG keep."},
      {.name = "slowlog-entry-max-string-len",
       .type = Number(&Settings::slowlog_entry_max_string_len, 1, kNoMaximum),
       .initial = "128",
       .help = "How many bytes of each word they keep."},
      {.name = "commandlog-request-larger-than",
       .type = Number(&Settings::commandlog_request_larger_than, -1, kNoMaximum),
       .initial = "1048576",
       .help =
           "COMMANDLOG records requests of this many bytes, or with -1 none. Up to 262144, every command is timed."},
      {.name = "commandlog-large-request-max-len",
       .type = Number(&Settings::commandlog_large_request_max_len, 0, kNoMaximum),
       .initial = "128",
       .help = "How many large requests COMMANDLOG keeps."},
      {.name = "commandlog-reply-larger-than",
       .type = Number(&Settings::commandlog_reply_larger_than, -1, kNoMaximum),
       .initial = "1048576",
       .help = "The same for commands with a reply of this many bytes."},
      {.name = "commandlog-large-reply-max-len",
       .type = Number(&Settings::commandlog_large_reply_max_len, 0, kNoMaximum),
       .initial = "128",
       .help = "How many commands with large replies COMMANDLOG keeps."},
      {.name = "latency-monitor-threshold",
       .type = Number(&Settings::latency_monitor_threshold, 0, kNoMaximum),
       .initial = "0",
       .help = "LATENCY records events that hold the server for this many milliseconds, or with 0 none."},
      {.name = "latency-tracking",
       .type = YesOrNo(&Settings::latency_tracking),
       .initial = "yes",
       .help = "Whether each command has a histogram of its durations."},
      {.name = "latency-tracking-info-percentiles",
       .type = Percentiles(),
       .initial = "50 99 99.9",
       .help = "The percentiles in INFO latencystats."},
  };
}

}  // namespace ketch::setting_types
