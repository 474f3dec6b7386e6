#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace ketch {

// A command of a log that has been answered with an error.
struct ReplayError {
  // Whether the command was beyond this server, so that the commands after it cannot be trusted to do what they did.
  // Otherwise it has merely met other data than it expected.
  bool IsUnsupported() const;

  size_t offset;  // Of the command, or of the MULTI that began its transaction.
  std::string command;
  std::string_view error;
};

// `replies` has one reply for each of the whole `commands`.
std::vector<ReplayError> FindReplayErrors(std::string_view commands, std::string_view replies);

}  // namespace ketch
