#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "ketch/dispatch/key_spec.h"

namespace ketch {

class Call;
class Redaction;

using CommandFlags = uint64_t;
inline constexpr CommandFlags kWrite = 1 << 0;
inline constexpr CommandFlags kReadOnly = 1 << 1;
inline constexpr CommandFlags kDenyOom = 1 << 2;  // It may use more memory.
inline constexpr CommandFlags kAdmin = 1 << 3;
inline constexpr CommandFlags kPubSub = 1 << 4;
inline constexpr CommandFlags kNoScript = 1 << 5;
inline constexpr CommandFlags kBlocking = 1 << 6;
inline constexpr CommandFlags kLoading = 1 << 7;  // It may run while data is loading.
inline constexpr CommandFlags kStale = 1 << 8;    // It may run on a replica that has lost its primary.
inline constexpr CommandFlags kSkipMonitor = 1 << 9;
inline constexpr CommandFlags kSkipSlowlog = 1 << 10;
inline constexpr CommandFlags kAsking = 1 << 11;
inline constexpr CommandFlags kFast = 1 << 12;
inline constexpr CommandFlags kNoAuth = 1 << 13;
inline constexpr CommandFlags kNoMandatoryKeys = 1 << 14;
inline constexpr CommandFlags kNoAsyncLoading = 1 << 15;
inline constexpr CommandFlags kNoMulti = 1 << 16;
inline constexpr CommandFlags kMovableKeys = 1 << 17;  // The table derives this one.
inline constexpr CommandFlags kAllowBusy = 1 << 18;    // It may run while a script is stuck.

// The names that COMMAND shows. Later flags are Ketch's own.
inline constexpr std::array<std::string_view, 19> kCommandFlagNames = {
    "write",    "readonly",     "denyoom",      "admin",  "pubsub", "noscript", "blocking",          "loading",
    "stale",    "skip_monitor", "skip_slowlog", "asking", "fast",   "no_auth",  "no_mandatory_keys", "no_async_loading",
    "no_multi", "movablekeys",  "allow_busy"};

inline constexpr CommandFlags kNotQueued = 1 << 19;        // It runs at once inside MULTI.
inline constexpr CommandFlags kWhileSubscribed = 1 << 20;  // A RESP2 subscriber may send it.
inline constexpr CommandFlags kMayReplicate = 1 << 21;     // It is no write, and yet may feed replicas.
inline constexpr CommandFlags kEditsReadKeys = 1 << 22;    // It changes keys for which ACL asks only the right to read.
inline constexpr CommandFlags kQuick = 1 << 23;        // Not kFast, and yet slow only if its request or reply is bulky.
inline constexpr CommandFlags kRunsQueue = 1 << 24;    // It stands for the commands of the client's transaction.
inline constexpr CommandFlags kSetsAsking = 1 << 25;   // It marks the next command, so the mark outlasts it.
inline constexpr CommandFlags kMovesKeys = 1 << 26;    // It runs at either end of an open slot, wherever its keys are.
inline constexpr CommandFlags kHealthCheck = 1 << 27;  // It fails when writes do, so that monitoring notices.
inline constexpr CommandFlags kSelectsDatabase = 1 << 28;  // Its argument is the database of the commands after it.
inline constexpr CommandFlags kKeepsCaching = 1 << 29;     // CLIENT CACHING outlasts it, and its subcommands.
inline constexpr CommandFlags kSavesFirst = 1 << 30;       // Despite kAllowBusy, it cannot run beside half a script.
inline constexpr CommandFlags kNestsSafely = 1ULL << 31;   // Despite kNoScript, DEBUG can let scripts call it.
inline constexpr CommandFlags kLongerInValkey = 1ULL
                                                << 32;  // Its fixed arity is that of Redis, and it takes more words.
inline constexpr CommandFlags kAsksForDebugger = 1ULL << 33;  // See Client::expects_debugger.

// ACL categories.
using Categories = uint32_t;
namespace category {
inline constexpr Categories kKeyspace = 1 << 0, kRead = 1 << 1, kWrite = 1 << 2, kSet = 1 << 3, kSortedSet = 1 << 4,
                            kList = 1 << 5, kHash = 1 << 6, kString = 1 << 7, kBitmap = 1 << 8, kHyperLogLog = 1 << 9,
                            kGeo = 1 << 10, kStream = 1 << 11, kPubSub = 1 << 12, kAdmin = 1 << 13, kFast = 1 << 14,
                            kSlow = 1 << 15, kBlocking = 1 << 16, kDangerous = 1 << 17, kConnection = 1 << 18,
                            kTransaction = 1 << 19, kScripting = 1 << 20;
}  // namespace category

inline constexpr std::array<std::string_view, 21> kCategoryNames = {
    "keyspace", "read",   "write",       "set",       "sortedset",  "list",        "hash",
    "string",   "bitmap", "hyperloglog", "geo",       "stream",     "pubsub",      "admin",
    "fast",     "slow",   "blocking",    "dangerous", "connection", "transaction", "scripting"};

// A family of commands: its name in COMMAND DOCS, and the ACL category that its members share.
struct Group {
  std::string_view name;
  Categories category = 0;
};
namespace group {
inline constexpr Group kGeneric = {"generic", category::kKeyspace}, kString = {"string", category::kString},
                       kList = {"list", category::kList}, kSet = {"set", category::kSet},
                       kSortedSet = {"sorted-set", category::kSortedSet}, kHash = {"hash", category::kHash},
                       kBitmap = {"bitmap", category::kBitmap}, kHyperLogLog = {"hyperloglog", category::kHyperLogLog},
                       kGeo = {"geo", category::kGeo}, kStream = {"stream", category::kStream},
                       kConnection = {"connection", category::kConnection},
                       kTransactions = {"transactions", category::kTransaction},
                       kScripting = {"scripting", category::kScripting}, kPubSub = {"pubsub"}, kServer = {"server"},
                       kCluster = {"cluster"};
}  // namespace group

// The words of a request, from the second on, that name channels.
enum class ChannelWords : uint8_t { kNone, kFirst, kAll, kPatterns };

// The databases that a request names: at the positions from `first` to `last`, and behind each `keyword` after those.
struct DatabaseSpec {
  size_t first = 1;
  size_t last = 0;
  std::string_view keyword;
  bool all = false;
};
constexpr DatabaseSpec DatabasesAt(size_t first, size_t last) { return {.first = first, .last = last}; }
constexpr DatabaseSpec DatabaseAfter(std::string_view keyword, size_t search_from) {
  return {.first = search_from, .last = search_from - 1, .keyword = keyword};
}
inline constexpr DatabaseSpec kAllDatabases = {.all = true};

// One row declares everything about a command: it feeds dispatch, COMMAND, redis-cli's hints, ACL, routing, the
// prefetch and the command reference.
struct Command {
  // In lower case. A subcommand is "client|id", and follows the row of its container, which needs no `run`. The table
  // adds HELP to each container.
  std::string_view name;

  // UPPER CASE is a literal word, [a] is optional, <a|b> is a choice, and "a [a ...]" repeats.
  std::string_view syntax;
  std::string_view summary;

  // The number of words, the name included. -n means n or more.
  int arity = 0;
  CommandFlags flags = 0;
  Categories categories = 0;  // Beyond those that the group and the flags imply.
  std::array<KeySpec, 3> keys = {};
  DatabaseSpec databases = {};

  // Stands in for `keys` where a request's keys or their flags depend on its options.
  void (*find_keys)(Words words, KeyPositions& keys) = nullptr;

  // Adjusts `flags` for one request, as by what its script declares. The owner is that of Bind.
  CommandFlags (*refine_flags)(const void* owner, Words words, CommandFlags flags) = nullptr;

  ChannelWords channels = ChannelWords::kNone;

  // Hides the secrets of a request from MONITOR and the logs.
  void (*redact)(Redaction& request) = nullptr;

  std::string_view tips;  // For cluster clients, separated by spaces.

  // The position of a word that names a field or member of the first key, to prefetch it. -1 is the last word.
  int member = 0;

  void (*run)(Call&) = nullptr;
};

}  // namespace ketch
