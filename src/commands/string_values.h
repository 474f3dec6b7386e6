#pragma once

#include "ketch/base/numbers.h"
#include "ketch/dispatch/call.h"
#include "ketch/dispatch/client.h"

// What the files of string commands share.
namespace ketch {

// The key keeps the very memory that a large value has arrived in, unless one of the command's `later` pairs of key and
// value writes it again: the request points to that memory until the command ends.
[[gnu::noinline]] inline void StoreLargeString(Call& call, KeyWriter& writer, Bytes value, Deadline deadline,
                                               Words later) {
  bool keep = call.client.large_words.Has(value);
  for (size_t i = 0; keep && i < later.size(); i += 2) keep = later[i] != writer.key().name;
  keep ? writer.Set(call.client.large_words.Take(value), deadline) : writer.SetString(value, deadline);
}

inline void StoreString(Call& call, KeyWriter& writer, Bytes value, Deadline deadline = {}, Words later = {}) {
  if (value.size() >= LargeWords::kLeastSize) return StoreLargeString(call, writer, value, deadline, later);
  writer.SetString(value, deadline);
}

// Every form of SET reaches the change feed as a plain one, with an absolute deadline.
inline void StateString(Call& call, Key key, Bytes value, Deadline deadline, bool keep_deadline) {
  if (!call.effects_wanted()) return;
  if (deadline) return call.StateEffect({"SET", key.name, value, "PXAT", NumberText(UnixMilliseconds(*deadline))});
  keep_deadline ? call.StateEffect({"SET", key.name, value, "KEEPTTL"}) : call.StateEffect({"SET", key.name, value});
}

}  // namespace ketch
