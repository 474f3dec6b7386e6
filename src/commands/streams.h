#pragma once

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "ketch/dispatch/call.h"
#include "ketch/types/stream.h"

// What the files of stream commands share.
namespace ketch {

inline constexpr std::string_view kInvalidStreamId = "ERR Invalid stream ID specified as stream command argument";
inline constexpr size_t kAllEntries = SIZE_MAX;

// These end the command if a word is no ID. A bound may also be "-" or "+", and the start or end of a range may be
// made exclusive with "(".
StreamId ToStreamId(Bytes word, uint64_t default_sequence = 0);
std::vector<StreamId> ToStreamIds(Words words);
StreamId ToStreamBound(Bytes word, uint64_t default_sequence = 0);
StreamId ToRangeStart(Bytes word);
StreamId ToRangeEnd(Bytes word);

// A negative count is zero.
size_t TakeEntryCount(Arguments& args);

// Never negative, even if the clock has been set back.
int64_t IdleMilliseconds(Time since, Time now);

// A released entry is idle enough for anything.
bool IsIdleFor(const Delivery& delivery, int64_t milliseconds, Time now);

// Redis has two texts for a missing group: one for commands that have already insisted on the key, and one for others.
[[noreturn]] void FailNoGroup(Bytes key, Bytes group);
[[noreturn]] void FailNoKeyOrGroup(Bytes key, Bytes group, std::string_view context = {});
void ExpectGroup(const Stream* stream, Key key, Bytes group);
[[noreturn]] void FailSubcommandSyntax(const Call& call);

// States a command that ends with a list of IDs.
void StateWithIds(Call& call, std::initializer_list<Bytes> command, std::span<const StreamId> ids);

// A handle for a command that works on a group's entries. As in Redis, that counts as a read of the key.
Writer<Stream> OpenForGroup(Call& call, Key key);

// A new stream takes its limits for idempotent IDs from the settings.
void InitializeIfNew(Writer<Stream>& stream, const Call& call);

void ReplyFields(ReplyWriter& reply, const StreamEntry& entry);
void ReplyEntry(ReplyWriter& reply, const StreamEntry& entry);

// Replies with an array of the first `limit` entries of a range, or the last `limit` backwards.
void ReplyEntries(ReplyWriter& reply, const Stream& stream, StreamRange range, size_t limit, bool in_reverse = false);

// A consumer at work in its group, which is created if it is new. What it does depends on the time, so each change
// goes to the change feed as its effect.
class ConsumerSession {
 public:
  ConsumerSession(Call& call, Writer<Stream>& stream, Bytes key, Bytes group, Bytes consumer);

  ConsumerGroup& group() const { return group_; }
  Consumer& consumer() const { return *consumer_; }

  // Makes entries that are in the stream pending for this consumer.
  void Take(std::span<const StreamId> ids, Time time, uint64_t delivery_count);

  // Forgets that an entry was pending, once it has turned out to be deleted.
  void Drop(StreamId id);

  void MoveGroupTo(const GroupPosition& position);

 private:
  Call& call_;
  Writer<Stream>& stream_;
  Bytes key_;
  Bytes group_name_;
  ConsumerGroup& group_;
  Consumer* consumer_;
};

}  // namespace ketch
