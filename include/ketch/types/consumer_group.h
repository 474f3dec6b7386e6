#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <utility>

#include "ketch/base/clock.h"
#include "ketch/types/stream_id.h"

namespace ketch {

class Consumer {
 public:
  std::string_view name() const { return name_; }
  const std::set<StreamId>& pending() const { return pending_; }

  Time seen_at;                   // When it last tried to read or claim.
  std::optional<Time> active_at;  // When that last gave it an entry.

 private:
  friend class ConsumerGroup;

  std::string_view name_;
  std::set<StreamId> pending_;
};

// A stream's counters stop at the largest number that a command, a reply or a file can state.
inline constexpr uint64_t kMaxStreamCount = INT64_MAX;
constexpr uint64_t NextStreamCount(uint64_t count) { return count < kMaxStreamCount ? count + 1 : kMaxStreamCount; }

// An entry that a consumer has received and not acknowledged.
struct Delivery {
  bool released() const { return consumer == nullptr; }
  std::string_view consumer_name() const { return released() ? "" : consumer->name(); }

  Consumer* consumer = nullptr;  // Null once it has been released, for any other to claim at once.
  Time time;
  uint64_t count = 1;
  uint64_t serial = 0;  // The group numbers its deliveries, to order those of one time.
};

// How far a group has read.
struct GroupPosition {
  StreamId last_delivered;
  // How many entries the stream had ever had by `last_delivered`. Deletions can make that unknowable.
  std::optional<uint64_t> entries_read;
};

// The readers that share a stream's entries among them. An ID is pending in the group exactly when it is pending in
// one of its consumers or has been released. Consumers never move in memory.
class ConsumerGroup {
 public:
  using Consumers = std::map<std::string, Consumer, std::less<>>;
  using Pending = std::map<StreamId, Delivery>;

  // Pending IDs in the order in which they can be claimed: the released ones as they were released, and then the
  // others by the time of their delivery.
  using ClaimOrder = std::map<std::pair<Time, uint64_t>, StreamId>;

  explicit ConsumerGroup(GroupPosition position) : position(position) {}
  ConsumerGroup(ConsumerGroup&&) = default;
  ConsumerGroup& operator=(ConsumerGroup&&) = default;
  ConsumerGroup Clone() const;

  const Consumers& consumers() const { return consumers_; }
  const Consumer* FindConsumer(std::string_view name) const;
  Consumer* FindConsumer(std::string_view name);

  // Returns null if the name is taken.
  Consumer* AddConsumer(std::string_view name, Time now);

  // Its pending entries go with it.
  void RemoveConsumer(Consumer& consumer);

  const Pending& pending() const { return pending_; }
  const Delivery* FindPending(StreamId id) const;

  // Makes `id` pending for the delivery's consumer, taking it from any other. Without one it is released.
  void Assign(StreamId id, Delivery delivery);

  // Returns whether `id` was pending.
  bool Acknowledge(StreamId id);

  size_t released_count() const { return released_count_; }

  // It begins with the released IDs, and has the others only from the first call of FullClaimOrder on. So a group that
  // never asks pays nothing for their order.
  const ClaimOrder& claim_order() const { return claim_order_; }
  const ClaimOrder& FullClaimOrder();

  size_t MemoryUsage() const;
  size_t AllocationCount() const { return consumers_.size() + 2 * pending_.size() + claim_order_.size(); }

  GroupPosition position;

 private:
  // These keep all that refers to a delivery in step with `pending_`.
  void Link(StreamId id, const Delivery& delivery);
  void Unlink(StreamId id, const Delivery& delivery);

  Consumers consumers_;
  Pending pending_;
  ClaimOrder claim_order_;
  bool orders_all_ = false;
  size_t released_count_ = 0;
  uint64_t last_serial_ = 0;
};

}  // namespace ketch
