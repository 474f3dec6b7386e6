// The settings of Redis and Valkey that Ketch has no use for. They are known, so that a config file can stay as it is.

#include "ketch/base/numbers.h"
#include "ketch/base/text.h"
#include "setting_types.h"

namespace ketch::setting_types {
namespace {

struct Foreign {
  std::string_view name;
  std::string_view initial;
  std::string_view alias = {};
  std::string_view third_choice = "no";  // Beside yes and no.
};

// The value is kept, for CONFIG GET and CONFIG REWRITE. It must be of the same kind as the default.
Setting WithoutEffect(const Foreign& foreign, std::string_view reason) {
  const auto parse = [=](Settings& all, std::string_view text) {
    const auto is_yes_or_no = [](std::string_view word) { return ToLower(word) == "yes" || ToLower(word) == "no"; };
    if (is_yes_or_no(foreign.initial) && !is_yes_or_no(text) && !EqualsIgnoreCase(text, foreign.third_choice))
      Reject("argument must be 'yes' or 'no'");
    all.without_effect[foreign.name] = ParseBytes(foreign.initial) && !ParseInteger(text)
                                           ? std::to_string(ParseNumber(text, Notation::kBytes, 0, kNoMaximum))
                                           : std::string(text);
  };
  return {
      .name = foreign.name,
      .alias = foreign.alias,
      .type = {parse, [=](const Settings& all) { return all.without_effect.at(foreign.name); }, "anything", true, true},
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

// The config loader deals with its lines. The row is for CONFIG and the docs.
Setting Directive(std::string_view name, std::string_view accepts, std::string_view help) {
  Setting row = OnlyDefault({name, ""}, "it can be given only at the start");
  row.type.accepts = accepts;
  row.directive = true;
  row.help = help;
  return row;
}

}  // namespace

std::vector<Setting> ForeignSettings() {
  std::vector<Setting> rows = {
      Directive("rename-command", "a command and its new name",
                "Clients must use the new name. An empty one removes the command."),
      Directive("loadmodule", "a path",
                "Ketch has no modules. One that ships with Redis or Valkey is skipped with a warning, and so are its "
                "settings. Any other is refused, since it may guard the server."),
      OnlyDefault({"sentinel", ""}, "Only the default is accepted: run Redis Sentinel, which can watch Ketch."),
  };
  const auto ignore = [&](std::string_view reason, std::initializer_list<Foreign> settings) {
    for (const Foreign& foreign : settings) rows.push_back(WithoutEffect(foreign, reason));
  };
  ignore("One thread serves all clients.", {{"io-threads", "1"},
                                            {"io-threads-do-reads", "no"},
                                            {"io-threads-always-active", "no"},
                                            {"events-per-io-thread", "2"}});
  ignore("Ketch has no modules.", {{"enable-module-command", "no", "", "local"}});
  ignore("Ketch has neither arrays nor vector sets.", {{"array-slice-size", "4096"},
                                                       {"array-sparse-kmax", "10"},
                                                       {"array-sparse-kmin", "5"},
                                                       {"vset-force-single-threaded-execution", "no"}});
  ignore("Slots move key by key.", {{"cluster-slot-migration-handoff-max-lag-bytes", "1048576"},
                                    {"cluster-slot-migration-write-pause-timeout", "10000"},
                                    {"cluster-slot-migration-sync-buffer-drain-timeout", "60000"},
                                    {"cluster-slot-migration-max-archived-tasks", "32"},
                                    {"cluster-slot-migration-log-max-len", "1000"},
                                    {"slot-migration-max-failover-repl-bytes", "0"}});
  ignore("Clients are given the addresses that the other nodes are.", {{"cluster-announce-client-ipv4", ""},
                                                                       {"cluster-announce-client-ipv6", ""},
                                                                       {"cluster-announce-client-port", "0"},
                                                                       {"cluster-announce-client-tls-port", "0"}});
  ignore("The cluster keeps to the times and habits of Redis.", {{"cluster-blacklist-ttl", "60"},
                                                                 {"cluster-config-save-behavior", "sync"},
                                                                 {"cluster-manual-failover-timeout", "5000"},
                                                                 {"cluster-message-gossip-perc", "10"}});
  ignore("The keys of up to 32 requests are prefetched at once.",
         {{"lookahead", "16"}, {"prefetch-batch-max-size", "16"}});
  ignore("Replies are always copied.", {{"min-io-threads-avoid-copy-reply", "7"},
                                        {"min-string-size-avoid-copy-reply", "16384"},
                                        {"min-string-size-avoid-copy-reply-threaded", "65536"}});
  ignore("Connections use plain TCP.", {{"mptcp", "no"},
                                        {"repl-mptcp", "no"},
                                        {"rdma-bind", ""},
                                        {"rdma-port", "0"},
                                        {"rdma-rx-size", "1048576"},
                                        {"rdma-completion-vector", "-1"}});
  ignore("Certificates are read again on CONFIG SET.", {{"tls-auto-reload-interval", "0"}});
  ignore("Keys are hashed under a random seed.", {{"hash-seed", ""}});
  ignore("Ketch always gives the names that Redis does.", {{"extended-redis-compatibility", "no"}});
  ignore("Scripts never get the functions that break the sandbox.",
         {{"lua-enable-deprecated-api", "no", "lua-enable-insecure-api"}});
  ignore("A key that has expired is removed by whichever command meets it.",
         {{"lazyexpire-nested-arbitrary-keys", "yes"}});
  ignore("INFO keysizes counts elements, not memory.", {{"key-memory-histograms", "no"}});
  ignore("A rewrite removes the files that it replaces.", {{"aof-disable-auto-gc", "no"}});
  ignore("Threads are not pinned. Use taskset or systemd's CPUAffinity.",
         {{"server-cpulist", "", "server_cpulist"},
          {"bio-cpulist", "", "bio_cpulist"},
          {"aof-rewrite-cpulist", "", "aof_rewrite_cpulist"},
          {"bgsave-cpulist", "", "bgsave_cpulist"}});
  ignore("Memory is not defragmented.", {{"activedefrag", "no"},
                                         {"active-defrag-cycle-max", "25"},
                                         {"active-defrag-cycle-min", "1"},
                                         {"active-defrag-cycle-us", "500"},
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
  ignore("Payloads are always validated in full.", {{"sanitize-dump-payload", "no", "", "clients"}});
  ignore("There is no logo, and the process keeps its title.",
         {{"always-show-logo", "no"},
          {"set-proc-title", "yes"},
          {"proc-title-template", "{title} {listen-addr} {server-mode}"}});
  ignore("A crash logs only a stack trace.",
         {{"crash-memcheck-enabled", "yes"}, {"hide-user-data-from-log", "no"}, {"use-exit-on-panic", "no"}});
  ignore("It belongs to a check or a debugging aid that Ketch lacks.", {{"ignore-warnings", ""},
                                                                        {"enable-debug-assert", "no"},
                                                                        {"debug-context", ""},
                                                                        {"watchdog-period", "0"},
                                                                        {"cluster-compatibility-sample-ratio", "0"},
                                                                        {"cluster-ping-interval", "0"},
                                                                        {"key-load-delay", "0"},
                                                                        {"rdb-key-save-delay", "0"}});
  ignore("A replica always loads a full sync as it arrives, beside its old data.",
         {{"repl-diskless-load", "disabled"}});
  ignore("A full sync uses one connection, and leaves no file behind.", {{"repl-rdb-channel", "yes"},
                                                                         {"dual-channel-replication-enabled", "no"},
                                                                         {"replica-full-sync-buffer-limit", "0"},
                                                                         {"rdb-del-sync-files", "no"}});
  ignore("The replication stream is written once in each turn of the loop, without delay.",
         {{"repl-disable-tcp-nodelay", "no"}});
  ignore("A replica never stops: it waits for a disk that fails.", {{"replica-ignore-disk-write-errors", "no"}});
  ignore("A replica never evicts. It removes what its primary does.",
         {{"replica-ignore-maxmemory", "yes", "slave-ignore-maxmemory"}});
  ignore("Redis ignores it too.",
         {{"list-max-ziplist-entries", "0"}, {"list-max-ziplist-value", "0"}, {"lua-replicate-commands", "yes"}});
  return rows;
}

}  // namespace ketch::setting_types
