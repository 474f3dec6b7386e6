#pragma once

#include <cstdint>
#include <initializer_list>
#include <string_view>

namespace ketch::replication {

// Whose commands a server sends and takes. Redis and Valkey each propagate some that the other refuses. Ketch takes
// those of both, and states its own changes in the ones that they share.
enum class Dialect : uint8_t { kRedis, kValkey, kKetch };

constexpr bool Understands(Dialect reader, Dialect writer) {
  return reader == writer || reader == Dialect::kKetch || writer == Dialect::kKetch;
}

// A Ketch replica says that it is this release of Valkey, since Valkey sends field deadlines to none before 9, and adds
// the capability. Redis refuses REPLCONF version and Valkey says "OK". Ketch names the dialect of the stream it serves.
inline constexpr std::string_view kAnnouncedValkeyRelease = "9.1.0";
inline constexpr std::string_view kKetchCapability = "ketch";

constexpr std::string_view AnswerToVersion(Dialect stream) {
  return stream == Dialect::kKetch ? "OK ketch" : stream == Dialect::kRedis ? "OK redis" : "OK";
}

// `line` is the whole answer, with its first character.
constexpr Dialect DialectOfAnswer(std::string_view line) {
  for (const Dialect dialect : {Dialect::kKetch, Dialect::kValkey}) {
    if (line.starts_with('+') && line.substr(1) == AnswerToVersion(dialect)) return dialect;
  }
  return Dialect::kRedis;
}

}  // namespace ketch::replication
