#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "ketch/containers/element.h"
#include "ketch/containers/index_range.h"
#include "ketch/dispatch/call.h"

// What the commands of lists, sets and sorted sets have in common.
namespace ketch {

inline constexpr KeyFlags kPopsFromKey = kEditsKey | kAccess | kDelete;
inline constexpr KeyFlags kStoresInKey = kOverwritesKey | kUpdate;

// A count of zero or more.
size_t TakeCount(Arguments& args, std::string_view error = kNotPositive);

// A count in which zero stands for no limit.
size_t TakeLimit(Arguments& args, std::string_view error);

// "[LIMIT limit]", with which SINTERCARD and ZINTERCARD end.
size_t TakeIntersectionLimit(Arguments& args);

// The argument "numkeys".
size_t TakeKeyCount(Arguments& args);

// The places from `start` to `stop`, both included, that a sequence of `size` has. Negative ones count from its end.
IndexRange ClampRange(int64_t start, int64_t stop, size_t size);

// What "LIMIT offset count" leaves of a range that is read in `direction`. A negative count leaves all the rest.
IndexRange Narrow(IndexRange range, Direction direction, size_t offset, int64_t count);

// "numkeys key [key ...] <front|back> [COUNT count]", as LMPOP and ZMPOP take it.
struct MultiPop {
  static MultiPop Take(Arguments& args, std::string_view front, std::string_view back);

  Words keys;
  bool from_front;
  size_t count = 1;
};

// Calls pop(name, handle) for the first of `keys` that exists, and returns whether one did.
template <typename T, typename Pop>
bool PopFromFirst(Call& call, Words keys, Pop pop) {
  for (const Bytes name : keys) {
    if (Writer<T> value = call.db.Write<T>(Key(name))) {
      pop(name, value);
      return true;
    }
  }
  return false;
}

// Blocks until one of `keys` holds a `type`. Where a command may not block, it answers as if its time were up.
void AwaitKeys(Call& call, Words keys, ValueType type, std::optional<Milliseconds> timeout);

// Replaces whatever `destination` holds, and replies with the size of the result.
template <typename T>
void StoreAndCount(Call& call, Key destination, T result, Event event, size_t changes = 1) {
  call.reply.Integer(result.size());
  call.db.Open(destination).StoreResult(std::move(result), event, changes);
}

template <typename T>
void ReplySize(Call& call) {
  const T* const value = call.db.Read<T>(call.args.Take<Key>());
  call.reply.Integer(value == nullptr ? 0 : value->size());
}

template <typename T, const Event& kEvent>
void RemoveMembers(Call& call) {
  auto set = call.db.Write<T>(call.args.Take<Key>());
  size_t removed = 0;
  while (set && !call.args.empty()) removed += set->Remove(call.args.Take<Bytes>());
  if (removed > 0) set.Changed(kEvent, removed);
  call.reply.Integer(removed);
}

// An array of the elements of `range`.
void ReplyElements(ReplyWriter& reply, const List& list, IndexRange range, Direction direction);

// An array of the members of `ranks`, or of pairs of a member and its score.
void ReplyMembers(ReplyWriter& reply, const SortedSet& set, IndexRange ranks, Direction direction, bool with_scores);
void ReplyMember(ReplyWriter& reply, Element member, double score, bool with_score);

// States "command key element [element ...]", in as many commands as keep each of them small.
void StateEffectInBatches(Call& call, std::string_view command, Bytes key, std::span<const std::string> elements);

// States what `key` now holds, which is a sorted set or nothing, for a STORE with an option that Redis or Valkey lacks.
void StateSortedSet(Call& call, Key key);

}  // namespace ketch
