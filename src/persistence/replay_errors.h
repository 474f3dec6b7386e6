#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace ketch {

// How RESTORE refuses a sound value in a replay. The kind of the value follows.
inline constexpr std::string_view kCannotHold = "ERR Ketch cannot hold a key of ";

// A command of a log that has been answered with an error.
struct ReplayError {
  // Whether the command was beyond this server, so that the commands after it cannot be trusted to do what they did.
  // Otherwise it has merely met other data than it expected.
  bool IsUnsupported() const;

  // If the command is for a type that Ketch cannot hold, the kind of that, as Omissions::AddKey takes it.
  std::optional<std::string_view> ForeignKind() const;

  // Whether it is for a search index, which has no key.
  bool IsOfSearch() const;

  size_t offset;  // Of the command, or of the MULTI that began its transaction.
  std::string command;
  std::string_view error;
  std::string key;  // Its first argument.
};

// `replies` has one reply for each of the whole `commands`.
std::vector<ReplayError> FindReplayErrors(std::string_view commands, std::string_view replies);

}  // namespace ketch
