#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "ketch/config/client_class.h"
#include "ketch/config/encoding_limits.h"

namespace ketch {

enum class LogLevel;
enum class HashFunction;
enum class AppendFsync { kAlways, kEverySecond, kNo };
enum class Permission { kNo, kYes, kLocal };

struct SavePoint {
  int64_t seconds;
  uint64_t changes;
};

// The value of every setting. What each one means, and its default, is in its row of the settings table.
struct Settings : EncodingLimits {
  // Every setting at its default.
  Settings();

  // Network
  std::vector<std::string> bind;
  uint16_t port{};
  int tcp_backlog{};
  std::string unixsocket;
  uint32_t unixsocketperm{};
  int64_t proto_max_bulk_len{};
  size_t client_query_buffer_limit{};

  // Clients
  std::array<OutputLimit, 4> client_output_buffer_limit;  // By ClientClass.
  uint32_t notify_keyspace_events{};                      // See NotifyFlags.
  size_t tracking_table_max_keys{};
  int64_t busy_reply_threshold{};  // In milliseconds.

  // Process
  std::string dir;
  LogLevel loglevel{};

  // Data
  size_t databases{};
  HashFunction hash_function{};

  // Persistence
  bool appendonly{};
  AppendFsync appendfsync{};
  std::string appenddirname;
  std::string appendfilename;
  bool aof_load_truncated{};
  bool no_appendfsync_on_rewrite{};
  uint64_t auto_aof_rewrite_percentage{};
  uint64_t auto_aof_rewrite_min_size{};
  std::vector<SavePoint> save;
  std::string dbfilename;
  bool rdbcompression{};
  bool stop_writes_on_bgsave_error{};
  Permission enable_debug_command{};
};

}  // namespace ketch
