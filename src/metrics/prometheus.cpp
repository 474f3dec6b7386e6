#include "ketch/metrics/prometheus.h"

#include <algorithm>
#include <map>
#include <optional>
#include <vector>

#include <fmt/core.h>

#include "ketch/base/glob.h"
#include "ketch/base/numbers.h"
#include "ketch/base/text.h"

namespace ketch {
namespace {

// A field such as "db0:keys=1,expires=0" is a row of a table. The end of its name is a label, and its parts are
// metrics.
struct InfoTable {
  std::string_view prefix;
  std::string_view subject;
  std::string_view label;
};
constexpr InfoTable kInfoTables[] = {{"db", "db", "db"},
                                     {"cmdstat_", "command", "command"},
                                     {"errorstat_", "errors", "code"},
                                     {"slave", "replica", "replica"},
                                     {"latency_percentiles_usec_", "command_latency", "command"}};

// What these sections report only grows, apart from the fields that follow.
constexpr std::string_view kCountingSections[] = {"Stats", "CPU", "Commandstats", "Errorstats"};
constexpr std::string_view kLevelsAmongCounts[] = {"instantaneous_*", "current_*", "latest_*",  "pubsub*",
                                                   "tracking_*",      "*_perc",    "*_sockets", "*_tracked_keys",
                                                   "*_peak*",         "*_max"};

// They repeat another field, or are no measurement.
constexpr std::string_view kFieldsLeftOut[] = {"*_human", "*_in_days", "*_per_call", "*_bits", "*_id",     "*_replid*",
                                               "*_sha1",  "*_version", "*_host",     "*_port", "lru_clock"};

// They become the labels of ketch_info.
constexpr std::string_view kDescriptiveFields[] = {"ketch_version", "redis_version", "redis_mode", "role",
                                                   "maxmemory_policy"};

template <typename Patterns>
bool MatchesAny(const Patterns& patterns, std::string_view name) {
  return std::any_of(std::begin(patterns), std::end(patterns),
                     [&](std::string_view each) { return GlobMatch(each, name); });
}

std::optional<double> ToMeasurement(std::string_view value) {
  if (value == "ok" || value == "up") return 1;
  if (value == "err" || value == "down" || value == "fail") return 0;
  if (value.ends_with('%')) value.remove_suffix(1);
  return ParseDouble(value);
}

// A script chooses the code of its error, so a label may come with any bytes.
std::string Label(std::string_view name, std::string_view value) {
  std::string label = Concat({name, "=\""});
  for (const char c : value) label += c < ' ' || c > '~' || c == '"' || c == '\\' ? '_' : c;
  return label + '"';
}

// Prometheus wants seconds, spelt out and last, and keeps some endings for itself.
struct MetricName {
  MetricName(std::string_view field, bool counter) {
    std::string unit = field.starts_with("used_cpu_") ? "_seconds" : "";
    const auto in_seconds = [&](double parts) {
      unit = text.ends_with("_per") ? "_second" : "_seconds";
      if (text.ends_with("_in")) text.resize(text.size() - 3);
      divisor = parts;
    };
    for (const std::string_view word : Split(field, '_')) {
      if (word == "usec" || word == "us" || word == "microseconds") {
        in_seconds(1e6);
      } else if (word == "ms" || word == "msec" || word == "milliseconds") {
        in_seconds(1e3);
      } else if (word == "sec" || word == "seconds") {
        in_seconds(1);
      } else if (!counter || (word != "total" && word != "count")) {
        text += '_' + ToLower(word);
      }
    }
    std::replace_if(
        text.begin(), text.end(), [](char c) { return !IsDigit(c) && (c < 'a' || c > 'z'); }, '_');
    text += unit;
    constexpr std::string_view kReserved[] = {"*_total", "*_count", "*_sum", "*_bucket"};
    text += counter ? "_total" : MatchesAny(kReserved, text) ? "_value" : "";
  }

  std::string text = "ketch";
  double divisor = 1;
};

class Exposition {
 public:
  void ReadLine(std::string_view line) {
    if (line.starts_with("# ")) section_ = line.substr(2);
    const size_t colon = line.find(':');
    if (colon == std::string_view::npos) return;
    const std::string_view name = line.substr(0, colon);
    const std::string_view value = line.substr(colon + 1);
    if (MatchesAny(kDescriptiveFields, name)) {
      description_.push_back(Label(name, value));
    } else if (value.find('=') == std::string_view::npos) {
      Add(name, name, "", value);
    } else {
      for (const InfoTable& table : kInfoTables) {
        if (name.starts_with(table.prefix)) ReadRow(table, name.substr(table.prefix.size()), value);
      }
    }
  }

  std::string Render() const {
    std::string text =
        fmt::format("# HELP ketch_info The server's versions and role.\n# TYPE ketch_info gauge\nketch_info{{{}}} 1\n",
                    Join(description_, ","));
    for (const auto& [name, family] : families_) {
      text += fmt::format("# HELP {0} {1}\n# TYPE {0} {2}\n", name, family.help, family.counter ? "counter" : "gauge");
      for (const auto& [labels, value] : family.samples) text += fmt::format("{}{} {}\n", name, labels, value);
    }
    return text;
  }

 private:
  struct Family {
    std::string help;
    bool counter = false;
    std::map<std::string, double> samples;  // By labels, which must not repeat.
  };

  void ReadRow(const InfoTable& table, std::string_view row, std::string_view parts) {
    const std::string label = Label(table.label, row);
    for (const std::string_view part : Split(parts, ',')) {
      const size_t equals = part.find('=');
      if (equals == std::string_view::npos) continue;
      const std::string_view key = part.substr(0, equals);
      const std::string_view value = part.substr(equals + 1);
      if (table.subject == "command_latency") {
        Add("command_latency_usec", "latency_percentiles_usec", label + ',' + Label("percentile", key.substr(1)),
            value);
      } else {
        Add(Concat({table.subject, "_", key, key == "avg_ttl" ? "_ms" : ""}), key, label, value);
      }
    }
  }

  void Add(std::string_view field, std::string_view source, const std::string& labels, std::string_view value) {
    const std::optional<double> measurement = ToMeasurement(value);
    if (!measurement || MatchesAny(kFieldsLeftOut, field)) return;
    const bool counter = MatchesAny(kCountingSections, section_) && !MatchesAny(kLevelsAmongCounts, field);
    const MetricName name(field, counter);
    Family& family = families_[name.text];
    family.help = fmt::format("From {} in INFO {}.", source, ToLower(section_));
    family.counter = counter;
    family.samples[labels.empty() ? "" : '{' + labels + '}'] = *measurement / name.divisor;
  }

  std::string_view section_;
  std::vector<std::string> description_;
  std::map<std::string, Family> families_;
};

}  // namespace

std::string ToPrometheus(std::string_view info) {
  Exposition exposition;
  for (const std::string_view line : Split(info, '\n')) exposition.ReadLine(Trim(line));
  return exposition.Render();
}

}  // namespace ketch
