#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <list>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "ketch/base/clock.h"
#include "ketch/config/encoding_limits.h"
#include "ketch/types/stream_id.h"

namespace ketch {

// How much a stream remembers of what producers have sent it.
struct IdempotenceLimits {
  static constexpr uint32_t kMaxSeconds = 86'400;
  static constexpr uint32_t kMaxIds = 10'000;

  // Those of a new stream.
  static IdempotenceLimits From(const EncodingLimits& limits) {
    return {limits.stream_idmp_duration, limits.stream_idmp_maxsize};
  }

  bool operator==(const IdempotenceLimits&) const = default;

  uint32_t seconds = 100;  // From the time in an entry's ID.
  uint32_t ids = 100;      // For each producer.
};

// The idempotent ID that IDMPAUTO gives to these names and values, whatever the order of the pairs.
std::string IdempotentIdOf(std::span<const std::string_view> fields);

// The idempotent IDs of each producer's latest messages, and the entries that those became.
//
// Each server forgets them by its own clock, and tells no other. That is safe since the change feed states what an XADD
// came to, so a replay never asks what is remembered.
class IdempotenceLog {
 public:
  struct Message {
    std::string idempotent_id;
    StreamId entry;
    Time deadline;
  };
  class Producer {
   public:
    const std::list<Message>& messages() const { return messages_; }  // The oldest first.

   private:
    friend class IdempotenceLog;

    std::list<Message> messages_;
    std::map<std::string_view, std::list<Message>::iterator> by_id_;
  };
  using Producers = std::map<std::string, Producer, std::less<>>;

  IdempotenceLog() = default;
  IdempotenceLog(IdempotenceLog&&) = default;
  IdempotenceLog Clone() const;

  const Producers& producers() const { return producers_; }
  size_t size() const { return size_; }
  std::optional<StreamId> Find(std::string_view producer, std::string_view idempotent_id) const;

  // Takes the place of a message with the same ID, or else of the producer's oldest if it has too many.
  void Remember(std::string_view producer, Message message, size_t most_ids);

  // When a message that became `entry` may be forgotten.
  static Time DeadlineOf(StreamId entry, IdempotenceLimits limits);

  // The earliest deadline among each producer's oldest message.
  Time next_due() const { return by_deadline_.empty() ? kNever : by_deadline_.begin()->first; }

  // Forgets some of the messages whose deadlines are no later than `time`.
  void ForgetDue(Time time);
  void ForgetAll();

  size_t MemoryUsage() const;
  size_t AllocationCount() const { return 2 * (producers_.size() + size_); }

  // What it has seen in all its life. Only a primary sees every duplicate.
  uint64_t added = 0;
  uint64_t duplicates = 0;

 private:
  // Runs a change to a producer, and keeps `by_deadline_` in step. A producer goes with its last message.
  template <typename Change>
  void Edit(Producers::iterator producer, Change change);
  void Forget(Producer& producer, std::list<Message>::iterator message);

  Producers producers_;
  std::set<std::pair<Time, std::string_view>> by_deadline_;  // The name of each producer.
  size_t size_ = 0;
  size_t text_bytes_ = 0;
};

}  // namespace ketch
