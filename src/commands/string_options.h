#pragma once

#include <optional>
#include <string>

#include "ketch/dispatch/call.h"
#include "time_argument.h"

// The options of SET and its relatives.
namespace ketch {

// What DIGEST gives: sixteen hexadecimal digits.
std::string StringDigest(Bytes value);

// IFEQ, IFNE, IFDEQ or IFDNE, with its operand.
struct StringComparison {
  // Takes one of the four and the word after it, if they come next.
  static std::optional<StringComparison> TakeOption(Arguments& args);

  // A missing key is unequal to everything. One of another type ends the command with WRONGTYPE.
  bool HoldsFor(const Entry* entry) const;

  bool wants_equal = true;
  bool of_digest = false;
  Bytes operand;
};

struct StringOptions {
  enum Accepted { kExistence = 1, kComparison = 2, kGet = 4, kKeepTtl = 8, kPersist = 16, kTime = 32 };

  // Takes all the remaining words. An option may be repeated, but may not be given with its rival.
  static StringOptions Take(Arguments& args, int accepted);

  bool Allows(const Entry* entry) const {
    return (!must_exist || *must_exist == (entry != nullptr)) && (!comparison || comparison->HoldsFor(entry));
  }
  Deadline ToDeadline(const Call& call) const { return time ? Deadline(time->ToDeadline(call, 1)) : std::nullopt; }

  std::optional<bool> must_exist;
  std::optional<StringComparison> comparison;
  bool get = false;
  bool keep_deadline = false;
  bool persist = false;
  std::optional<TimeArgument> time;
};

}  // namespace ketch
