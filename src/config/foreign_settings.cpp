// The settings of Redis that Ketch has no use for. They are known, so that a config file can stay as it is.

#include "ketch/base/text.h"
#include "setting_types.h"

namespace ketch::setting_types {
namespace {

struct Foreign {
  std::string_view name;
  std::string_view initial;
  std::string_view alias = {};
};

// The value is kept, for CONFIG GET and CONFIG REWRITE. It must be of the same kind as the default.
Setting WithoutEffect(const Foreign& foreign, std::string_view reason) {
  const auto parse = [=](Settings& all, std::string_view text) {
    const auto is_yes_or_no = [](std::string_view word) { return ToLower(word) == "yes" || ToLower(word) == "no"; };
    const bool has_more_choices = foreign.name == "sanitize-dump-payload";
    if (is_yes_or_no(foreign.initial) && !is_yes_or_no(text) && !has_more_choices)
      Reject("argument must be 'yes' or 'no'");
    all.without_effect[foreign.name] = ParseBytes(foreign.initial)
                                           ? std::to_string(ParseNumber(text, Notation::kBytes, 0, kNoMaximum))
                                           : std::string(text);
  };
  return {.name = foreign.name,
          .alias = foreign.alias,
          .type = {parse, [=](const Settings& all) { return all.without_effect.at(foreign.name); }, "anything", true},
          .initial = foreign.initial,
          .effective = false,
          .help = reason};
}

// To ignore any other value than the default would be to lose a feature in silence.
Setting OnlyDefault(const Foreign& foreign, std::string_view reason) {
  const auto parse = [=](Settings& /*all*/, std::string_view text) {
    if (!EqualsIgnoreCase(text, foreign.initial)) Reject(std::string(reason));
  };
  return {.name = foreign.name,
          .alias = foreign.alias,
          .type = {parse, [=](const Settings& /*all*/) { return std::string(foreign.initial); }, "the default", true},
          .initial = foreign.initial,
          .help = reason};
}

}  // namespace

std::vector<Setting> ForeignSettings() {
  std::vector<Setting> rows = {
      OnlyDefault({"loadmodule", ""}, "Only the default is accepted: Ketch has no modules."),
      OnlyDefault({"enable-module-command", "no"}, "Only the default is accepted: Ketch has no modules."),
      OnlyDefault({"rename-command", ""}, "Only the default is accepted: deny the command with an ACL rule instead."),
      OnlyDefault({"sentinel", ""}, "Only the default is accepted: run Redis Sentinel, which can watch Ketch."),
      OnlyDefault({"locale-collate", ""}, "Only the default is accepted: SORT and scripts compare bytes."),
      OnlyDefault({"socket-mark-id", "0"}, "Only the default is accepted: mark packets by user or cgroup instead."),
      OnlyDefault({"oom-score-adj", "no"}, "Only the default is accepted: use systemd's OOMScoreAdjust instead."),
      OnlyDefault({"lua-enable-deprecated-api", "no"},
                  "Only the default is accepted: those functions break the sandbox."),
      OnlyDefault({"aof-disable-auto-gc", "no"},
                  "Only the default is accepted: a rewrite removes the files that it replaces."),
  };
  const auto ignore = [&](std::string_view reason, std::initializer_list<Foreign> settings) {
    for (const Foreign& foreign : settings) rows.push_back(WithoutEffect(foreign, reason));
  };
  ignore("One thread serves all clients.", {{"io-threads", "1"}, {"io-threads-do-reads", "no"}});
  ignore("Threads are not pinned. Use taskset or systemd's CPUAffinity.",
         {{"server-cpulist", "", "server_cpulist"},
          {"bio-cpulist", "", "bio_cpulist"},
          {"aof-rewrite-cpulist", "", "aof_rewrite_cpulist"},
          {"bgsave-cpulist", "", "bgsave_cpulist"}});
  ignore("Memory is not defragmented.", {{"activedefrag", "no"},
                                         {"active-defrag-cycle-max", "25"},
                                         {"active-defrag-cycle-min", "1"},
                                         {"active-defrag-ignore-bytes", "104857600"},
                                         {"active-defrag-max-scan-fields", "1000"},
                                         {"active-defrag-threshold-lower", "10"},
                                         {"active-defrag-threshold-upper", "100"}});
  ignore("Background work runs when it falls due, in slices of up to a millisecond.",
         {{"hz", "10"},
          {"dynamic-hz", "yes"},
          {"activerehashing", "yes"},
          {"active-expire-effort", "1"},
          {"loading-process-events-interval-bytes", "2097152"},
          {"max-new-connections-per-cycle", "10"},
          {"max-new-tls-connections-per-cycle", "1"}});
  ignore("Large values are always freed in the background.", {{"lazyfree-lazy-eviction", "no"},
                                                              {"lazyfree-lazy-expire", "no"},
                                                              {"lazyfree-lazy-server-del", "no"},
                                                              {"lazyfree-lazy-user-del", "no"},
                                                              {"replica-lazy-flush", "no", "slave-lazy-flush"}});
  ignore("Huge pages are left to the system's setting, and the allocator always has a background thread.",
         {{"disable-thp", "yes"}, {"jemalloc-bg-thread", "yes"}});
  ignore("Lists are not compressed.", {{"list-compress-depth", "0"}});
  ignore("Files are always written with times and gradual syncs.", {{"aof-timestamp-enabled", "no"},
                                                                    {"aof-rewrite-incremental-fsync", "yes"},
                                                                    {"rdb-save-incremental-fsync", "yes"}});
  ignore("Payloads are always validated in full.", {{"sanitize-dump-payload", "no"}});
  ignore("There is no logo, and the process keeps its title.",
         {{"always-show-logo", "no"},
          {"set-proc-title", "yes"},
          {"proc-title-template", "{title} {listen-addr} {server-mode}"}});
  ignore("A crash logs only a stack trace.",
         {{"crash-memcheck-enabled", "yes"}, {"hide-user-data-from-log", "no"}, {"use-exit-on-panic", "no"}});
  ignore("It belongs to a check or a debugging aid that Ketch lacks.", {{"ignore-warnings", ""},
                                                                        {"oom-score-adj-values", "0 200 800"},
                                                                        {"watchdog-period", "0"},
                                                                        {"cluster-compatibility-sample-ratio", "0"},
                                                                        {"cluster-ping-interval", "0"},
                                                                        {"key-load-delay", "0"},
                                                                        {"rdb-key-save-delay", "0"}});
  ignore("A replica always loads a full sync as it arrives, beside its old data.",
         {{"repl-diskless-load", "disabled"}});
  ignore("A full sync uses one connection, and leaves no file behind.",
         {{"repl-rdb-channel", "yes"}, {"replica-full-sync-buffer-limit", "0"}, {"rdb-del-sync-files", "no"}});
  ignore("The replication stream is written once in each turn of the loop, without delay.",
         {{"repl-disable-tcp-nodelay", "no"}});
  ignore("A replica never stops: it logs a command that fails, and waits for a disk that does.",
         {{"propagation-error-behavior", "ignore"}, {"replica-ignore-disk-write-errors", "no"}});
  ignore("A replica never evicts. It removes what its primary does.",
         {{"replica-ignore-maxmemory", "yes", "slave-ignore-maxmemory"}});
  ignore("Redis ignores it too.",
         {{"list-max-ziplist-entries", "0"}, {"list-max-ziplist-value", "0"}, {"lua-replicate-commands", "yes"}});
  return rows;
}

}  // namespace ketch::setting_types
