#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <limits>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "ketch/base/function_ref.h"
#include "ketch/config/encoding_limits.h"
#include "ketch/types/consumer_group.h"
#include "ketch/types/idempotence_log.h"
#include "ketch/types/stream_id.h"
#include "ketch/types/stream_node.h"

namespace ketch {

// What a stream remembers of entries that it may no longer hold.
struct StreamHistory {
  StreamId last_id;
  StreamId max_deleted_id;  // Trimming leaves it alone.
  uint64_t entries_added = 0;
};

// Trimming removes entries from the front for as long as either bound is broken.
struct StreamTrim {
  static constexpr size_t kUnlimited = std::numeric_limits<size_t>::max();

  size_t max_length = kUnlimited;
  StreamId min_id;
  bool whole_nodes_only = false;
  size_t max_removed = kUnlimited;  // It stops before a node that would take it past this many entries.
};

// A log of entries in the order of their IDs, with its consumer groups. Unlike the other containers, a stream without
// entries still has a history, and so keeps its key.
class Stream {
 public:
  using Fields = StreamNode::Fields;
  using Groups = std::map<std::string, ConsumerGroup, std::less<>>;
  using Visitor = FunctionRef<bool(const StreamEntry&)>;  // Returns whether to go on.

  // The most bytes that the fields of one entry may have.
  static constexpr size_t kMaxEntryBytes = size_t{1} << 30;

  Stream Clone() const;

  size_t size() const { return state().length; }
  bool empty() const { return size() == 0; }
  std::string_view encoding_name() const { return "stream"; }
  size_t MemoryUsage(size_t samples) const;
  size_t AllocationCount() const;

  // 0-0 if there are no entries.
  StreamId first_id() const { return state().first_id; }
  const StreamHistory& history() const { return state().history; }

  // history.last_id must not be below the ID of an entry.
  void set_history(const StreamHistory& history);

  // `id` must be above history().last_id.
  void Append(StreamId id, Fields fields, const EncodingLimits& limits);

  // Returns whether there was such an entry.
  bool Erase(StreamId id);

  // Returns how many entries it removed.
  size_t Trim(const StreamTrim& trim);

  // The slower way, which returns the IDs in order, and can pass over the entries that are referenced. It looks at each
  // entry anyway, so it does not keep to whole nodes.
  std::vector<StreamId> TrimEach(const StreamTrim& trim, bool spare_referenced);

  // Whether some group has yet to read or to acknowledge this ID.
  bool IsReferenced(StreamId id) const;

  std::optional<StreamEntry> Find(StreamId id) const;
  std::optional<StreamEntry> Last() const;
  void ForEach(StreamRange range, Visitor visit) const;
  void ForEachInReverse(StreamRange range, Visitor visit) const;

  // Groups never move in memory.
  const Groups& groups() const { return state().groups; }
  const ConsumerGroup* FindGroup(std::string_view name) const;
  ConsumerGroup* FindGroup(std::string_view name);
  ConsumerGroup* AddGroup(std::string_view name, GroupPosition position);  // Null if the name is taken.
  bool RemoveGroup(std::string_view name);
  void ForEachGroup(FunctionRef<void(std::string_view name, ConsumerGroup&)> visit);

  // Makes `id` pending in one of its groups without a consumer.
  void Release(ConsumerGroup& group, StreamId id, uint64_t delivery_count);

  // A stream has no log until it needs one, and then keeps it. The limits are worth storing only along with it.
  const IdempotenceLog* idempotence() const { return state().idempotence.get(); }
  const IdempotenceLog& idempotence_or_empty() const;
  IdempotenceLog& MakeIdempotent();
  IdempotenceLimits idempotence_limits() const { return state().idempotence_limits; }
  void set_idempotence_limits(IdempotenceLimits limits) { mutable_state().idempotence_limits = limits; }

  // When an idempotent ID is next to be forgotten, and the way to forget some that are due by `time`.
  Time next_due() const { return idempotence() == nullptr ? kNever : idempotence()->next_due(); }
  void ForgetDue(Time time) { MakeIdempotent().ForgetDue(time); }

  // Where a group stands after it has been given `id`, the next entry from `position` on.
  GroupPosition Advance(const GroupPosition& position, StreamId id) const;

  // How many entries a group has yet to be given, if that can be known without counting them.
  std::optional<int64_t> Lag(const GroupPosition& position) const;

  // How many entries had ever been added by `id`, if that can be known.
  std::optional<uint64_t> EntriesAddedBy(StreamId id) const;

  // Whether it holds what only Redis 8.6, or only Redis 8.8, can store. These choose the version of an RDB file, and
  // are asked after each change.
  bool has_idempotent_ids() const { return idempotence() != nullptr; }
  bool has_released_entries() const;

  // The nodes, as RDB files hold them.
  size_t node_count() const { return state().nodes.size(); }
  const StreamNode& node(size_t index) const { return state().nodes[index]; }

  // Copies a node from untrusted bytes to the end, and moves the history on as if its entries had been appended.
  // Returns false, and changes nothing, if it is damaged or does not come after history().last_id.
  bool AdoptNode(StreamId base_id, std::string_view listpack);

 private:
  struct State {
    std::deque<StreamNode> nodes;
    size_t length = 0;
    StreamId first_id;
    StreamHistory history;
    Groups groups;
    bool has_ever_released = false;
    IdempotenceLimits idempotence_limits;
    std::unique_ptr<IdempotenceLog> idempotence;
  };

  const State& state() const { return state_ ? *state_ : EmptyState(); }
  State& mutable_state();
  static const State& EmptyState();

  size_t NodesUpTo(StreamId id) const;
  void FindFirstId();
  bool HasDeletionsFrom(StreamId id) const;

  std::unique_ptr<State> state_;
};

}  // namespace ketch
