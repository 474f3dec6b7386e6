#pragma once

#include <optional>

#include "ketch/base/numbers.h"
#include "ketch/dispatch/call.h"
#include "ketch/types/hash.h"

// What the two files of hash commands share.
namespace ketch {

inline std::optional<Hash::Field> FindField(const HashView& hash, Bytes name) {
  return hash ? hash->Find(name) : std::nullopt;
}

inline void ReplyValue(ReplyWriter& reply, const std::optional<Hash::Field>& field) {
  field ? reply.Bulk(field->value.text()) : reply.Null();
}

// States that a field now has this value and this deadline.
inline void StateField(Call& call, Key key, Bytes name, Bytes value, Time deadline) {
  call.StateEffect({"HSET", key.name, name, value});
  if (deadline != kNever)
    call.StateEffect({"HPEXPIREAT", key.name, NumberText(UnixMilliseconds(deadline)), "FIELDS", "1", name});
}

}  // namespace ketch
