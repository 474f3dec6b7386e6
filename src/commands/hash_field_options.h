#pragma once

#include <optional>

#include "ketch/dispatch/call.h"
#include "time_argument.h"

// The arguments of the commands that deal with fields' deadlines. All of these take the remaining words.
namespace ketch {

Time ToFieldDeadline(const Call& call, TimeArgument time);

// "FIELDS numfields field [field ...]"
Words TakeFields(Call& call);

// The same, with NX, XX, GT or LT before or after it.
Words TakeFieldsAndCondition(Arguments& args, DeadlineCondition& condition);

// Of HGETEX or HSETEX. The list of fields may stand anywhere among them.
struct FieldOptions {
  enum class Of { kGet, kSet };

  FieldOptions(Call& call, Of command);

  Words words;  // The names, each followed by its value for HSETEX.
  std::optional<Time> deadline;
  bool persist = false;
  bool keep_deadlines = false;
  std::optional<bool> fields_must_exist;
  std::optional<bool> key_must_exist;

 private:
  bool TakeExpiry(Call& call, Of command);
  bool TakeCondition(Call& call);
};

}  // namespace ketch
