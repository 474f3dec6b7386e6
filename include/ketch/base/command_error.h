#pragma once

#include <string>
#include <string_view>
#include <utility>

namespace ketch {

// Throwing this is the one way for a command to end early. The dispatcher drops what the command had replied so far,
// and sends the message, which begins with its code: "ERR syntax error".
class CommandError {
 public:
  explicit CommandError(std::string message) : message_(std::move(message)) {}
  std::string_view message() const { return message_; }

 private:
  std::string message_;
};

[[noreturn, gnu::always_inline]] inline void Fail(std::string_view message) {
  throw CommandError(std::string(message));
}

inline constexpr std::string_view kSyntaxError = "ERR syntax error";
inline constexpr std::string_view kOutOfMemory = "OOM command not allowed when used memory > 'maxmemory'.";
inline constexpr std::string_view kWrongType = "WRONGTYPE Operation against a key holding the wrong kind of value";
inline constexpr std::string_view kNotAnInteger = "ERR value is not an integer or out of range";
inline constexpr std::string_view kNotAFloat = "ERR value is not a valid float";
inline constexpr std::string_view kNotPositive = "ERR value is out of range, must be positive";
inline constexpr std::string_view kNoSuchKey = "ERR no such key";

}  // namespace ketch
