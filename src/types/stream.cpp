#include "ketch/types/stream.h"

#include <algorithm>
#include <utility>

#include "ketch/base/assert.h"

namespace ketch {
namespace {

// A limit of zero is no limit.
bool HasRoom(const StreamNode& node, Stream::Fields fields, const EncodingLimits& limits) {
  size_t bytes = node.bytes().size();
  for (const std::string_view text : fields) bytes += text.size();
  const size_t entries = node.live_count() + node.deleted_count();
  return bytes < Stream::kMaxEntryBytes &&
         (limits.stream_node_max_bytes == 0 || bytes < limits.stream_node_max_bytes) &&
         (limits.stream_node_max_entries == 0 || entries < limits.stream_node_max_entries);
}

}  // namespace

const Stream::State& Stream::EmptyState() {
  static const State kEmpty;
  return kEmpty;
}

Stream::State& Stream::mutable_state() {
  if (!state_) state_ = std::make_unique<State>();
  return *state_;
}

Stream Stream::Clone() const {
  Stream clone;
  State& copy = clone.mutable_state();
  for (const StreamNode& node : state().nodes) copy.nodes.push_back(node.Clone());
  for (const auto& [name, group] : groups()) copy.groups.emplace(name, group.Clone());
  copy.length = size();
  copy.first_id = first_id();
  copy.history = history();
  copy.has_ever_released = state().has_ever_released;
  copy.idempotence_limits = idempotence_limits();
  if (idempotence() != nullptr) copy.idempotence = std::make_unique<IdempotenceLog>(idempotence()->Clone());
  return clone;
}

size_t Stream::MemoryUsage(size_t samples) const {
  const size_t sampled = samples == 0 ? node_count() : std::min(samples, node_count());
  size_t bytes = 0;
  for (size_t i = 0; i < sampled; ++i) bytes += sizeof(StreamNode) + node(i).capacity();
  if (sampled > 0) bytes = bytes * node_count() / sampled;
  for (const auto& [name, group] : groups()) bytes += sizeof(Groups::value_type) + name.size() + group.MemoryUsage();
  return sizeof(State) + bytes + (idempotence() == nullptr ? 0 : idempotence()->MemoryUsage());
}

size_t Stream::AllocationCount() const {
  constexpr size_t kSampledGroups = 8;
  size_t sampled = 0;
  size_t in_groups = 0;
  for (auto group = groups().begin(); group != groups().end() && sampled < kSampledGroups; ++group, ++sampled) {
    in_groups += 1 + group->second.AllocationCount();
  }
  const size_t in_log = idempotence() == nullptr ? 0 : idempotence()->AllocationCount();
  return 1 + node_count() + in_log + (sampled == 0 ? 0 : in_groups * groups().size() / sampled);
}

// Deleted entries above the new last ID have to go, or the next ones to be appended would be out of order.
void Stream::set_history(const StreamHistory& history) {
  std::deque<StreamNode>& nodes = mutable_state().nodes;
  while (!nodes.empty() && nodes.back().LastId() > history.last_id && nodes.back().live_count() == 0) nodes.pop_back();
  if (!nodes.empty() && nodes.back().LastId() > history.last_id) nodes.back().DropDeletedTail();
  state_->history = history;
}

void Stream::Append(StreamId id, Fields fields, const EncodingLimits& limits) {
  State& state = mutable_state();
  KETCH_ASSERT(id > state.history.last_id && !fields.empty() && fields.size() % 2 == 0);
  if (state.nodes.empty()) {
    state.nodes.emplace_back(id, fields, 0);
  } else if (StreamNode& last = state.nodes.back(); HasRoom(last, fields, limits)) {
    last.Append(id, fields);
  } else {
    // The next node is likely to grow as large as this one, and need not pass through every size on its way.
    last.ShrinkToFit();
    state.nodes.emplace_back(id, fields, std::min(last.bytes().size(), limits.stream_node_max_bytes));
  }
  if (++state.length == 1) state.first_id = id;
  state.history.last_id = id;
  state.history.entries_added = NextStreamCount(state.history.entries_added);
}

bool Stream::Erase(StreamId id) {
  const size_t count = NodesUpTo(id);
  if (count == 0) return false;
  State& state = mutable_state();
  const auto node = state.nodes.begin() + static_cast<ptrdiff_t>(count - 1);
  if (node->Delete({id, id}, 1) == 0) return false;
  if (node->live_count() == 0) state.nodes.erase(node);
  --state.length;
  state.history.max_deleted_id = std::max(state.history.max_deleted_id, id);
  if (id == state.first_id) FindFirstId();
  return true;
}

size_t Stream::Trim(const StreamTrim& trim) {
  State& state = mutable_state();
  size_t removed = 0;
  while (!state.nodes.empty()) {
    StreamNode& node = state.nodes.front();
    const size_t live = node.live_count();
    if (removed + live > trim.max_removed) break;
    const size_t excess = state.length - removed - std::min(state.length - removed, trim.max_length);
    if ((excess > 0 && excess >= live) || (!trim.min_id.is_zero() && node.LastId() < trim.min_id)) {
      removed += live;
      state.nodes.pop_front();
      continue;
    }
    if (!trim.whole_nodes_only) {
      removed += node.Delete({}, excess);
      if (const auto below = trim.min_id.Previous()) removed += node.Delete({.last = *below}, live);
    }
    break;
  }
  state.length -= removed;
  if (removed > 0) FindFirstId();
  return removed;
}

std::vector<StreamId> Stream::TrimEach(const StreamTrim& trim, bool spare_referenced) {
  State& state = mutable_state();
  StreamRange range = {.last = trim.min_id.Previous().value_or(StreamId::Max())};
  if (spare_referenced) {
    for (const auto& [name, group] : groups()) range.last = std::min(range.last, group.position.last_delivered);
  }
  std::vector<StreamId> removed;
  const auto take = [&](StreamId id) {
    if (spare_referenced && IsReferenced(id)) return false;
    removed.push_back(id);
    return true;
  };
  for (auto node = state.nodes.begin(); node != state.nodes.end() && node->base_id() <= range.last;) {
    const size_t live = node->live_count();
    const size_t excess = trim.min_id.is_zero() ? state.length - std::min(state.length, trim.max_length) : live;
    const bool whole = trim.min_id.is_zero() ? excess > 0 && excess >= live : node->LastId() < trim.min_id;
    if (removed.size() + live > trim.max_removed) break;
    state.length -= node->Delete(range, excess, take);
    if (!whole) break;
    node = node->live_count() == 0 ? state.nodes.erase(node) : std::next(node);
  }
  if (!removed.empty()) FindFirstId();
  return removed;
}

bool Stream::IsReferenced(StreamId id) const {
  return std::any_of(groups().begin(), groups().end(), [&](const auto& named) {
    return id > named.second.position.last_delivered || named.second.FindPending(id) != nullptr;
  });
}

bool Stream::AdoptNode(StreamId base_id, std::string_view listpack) {
  std::optional<StreamNode> node = StreamNode::Validate(base_id, listpack);
  if (!node || base_id <= history().last_id) return false;
  State& state = mutable_state();
  if (const std::optional first = node->First(); first && empty()) state.first_id = first->id();
  state.length += node->live_count();
  state.history.last_id = node->LastId();
  state.history.entries_added += node->live_count();
  state.nodes.push_back(std::move(*node));
  return true;
}

// How many nodes start at or before `id`. Only the last of them can hold it.
size_t Stream::NodesUpTo(StreamId id) const {
  const std::deque<StreamNode>& nodes = state().nodes;
  const auto starts_by_id = [&](const StreamNode& node) { return node.base_id() <= id; };
  return static_cast<size_t>(std::partition_point(nodes.begin(), nodes.end(), starts_by_id) - nodes.begin());
}

void Stream::FindFirstId() {
  state_->first_id = {};
  ForEach({}, [&](const StreamEntry& entry) {
    state_->first_id = entry.id();
    return false;
  });
}

std::optional<StreamEntry> Stream::Find(StreamId id) const {
  std::optional<StreamEntry> found;
  ForEach({id, id}, [&](const StreamEntry& entry) {
    found = entry;
    return false;
  });
  return found;
}

std::optional<StreamEntry> Stream::Last() const {
  for (size_t index = node_count(); index-- > 0;) {
    if (std::optional entry = node(index).Last()) return entry;
  }
  return std::nullopt;
}

void Stream::ForEach(StreamRange range, Visitor visit) const {
  if (range.first > history().last_id) return;
  for (size_t index = std::max<size_t>(NodesUpTo(range.first), 1) - 1; index < node_count(); ++index) {
    const StreamNode& current = node(index);
    for (std::optional entry = current.First(); entry; entry = current.After(*entry)) {
      if (entry->id() > range.last || (entry->id() >= range.first && !visit(*entry))) return;
    }
  }
}

void Stream::ForEachInReverse(StreamRange range, Visitor visit) const {
  for (size_t index = NodesUpTo(range.last); index-- > 0;) {
    const StreamNode& current = node(index);
    for (std::optional entry = current.Last(); entry; entry = current.Before(*entry)) {
      if (entry->id() < range.first || (entry->id() <= range.last && !visit(*entry))) return;
    }
  }
}

const ConsumerGroup* Stream::FindGroup(std::string_view name) const {
  const auto found = groups().find(name);
  return found == groups().end() ? nullptr : &found->second;
}

ConsumerGroup* Stream::FindGroup(std::string_view name) {
  return const_cast<ConsumerGroup*>(std::as_const(*this).FindGroup(name));
}

ConsumerGroup* Stream::AddGroup(std::string_view name, GroupPosition position) {
  const auto [place, added] = mutable_state().groups.try_emplace(std::string(name), position);
  return added ? &place->second : nullptr;
}

bool Stream::RemoveGroup(std::string_view name) { return mutable_state().groups.erase(std::string(name)) > 0; }

void Stream::ForEachGroup(FunctionRef<void(std::string_view, ConsumerGroup&)> visit) {
  for (auto& [name, group] : mutable_state().groups) visit(name, group);
}

void Stream::Release(ConsumerGroup& group, StreamId id, uint64_t delivery_count) {
  group.Assign(id, {.count = delivery_count});
  state_->has_ever_released = true;
}

bool Stream::has_released_entries() const {
  return state().has_ever_released && std::any_of(groups().begin(), groups().end(),
                                                  [](const auto& named) { return named.second.released_count() > 0; });
}

const IdempotenceLog& Stream::idempotence_or_empty() const {
  static const IdempotenceLog kEmpty;
  return idempotence() == nullptr ? kEmpty : *idempotence();
}

IdempotenceLog& Stream::MakeIdempotent() {
  State& state = mutable_state();
  if (!state.idempotence) state.idempotence = std::make_unique<IdempotenceLog>();
  return *state.idempotence;
}

bool Stream::HasDeletionsFrom(StreamId id) const {
  return !empty() && !history().max_deleted_id.is_zero() && history().max_deleted_id >= id;
}

GroupPosition Stream::Advance(const GroupPosition& position, StreamId id) const {
  const bool skips_nothing = position.last_delivered >= first_id() && !HasDeletionsFrom(position.last_delivered);
  return {id, position.entries_read && skips_nothing ? NextStreamCount(*position.entries_read) : EntriesAddedBy(id)};
}

std::optional<int64_t> Stream::Lag(const GroupPosition& position) const {
  if (empty() || (position.last_delivered < first_id() && history().max_deleted_id < first_id())) return size();
  const bool count_holds = position.entries_read && !HasDeletionsFrom(position.last_delivered);
  const std::optional<uint64_t> read = count_holds ? position.entries_read : EntriesAddedBy(position.last_delivered);
  if (!read) return std::nullopt;
  return static_cast<int64_t>(history().entries_added - *read);
}

// The count is known at the end of the stream, and at its start for as long as it has no holes.
std::optional<uint64_t> Stream::EntriesAddedBy(StreamId id) const {
  const auto& [last_id, max_deleted_id, entries_added] = history();
  if (entries_added == 0 || (empty() && id <= last_id)) return entries_added;
  if (!id.is_zero() && id < max_deleted_id) return std::nullopt;
  if (id == last_id) return entries_added;
  if (id > first_id() || max_deleted_id >= first_id()) return std::nullopt;
  return entries_added - size() + (id == first_id() ? 1 : 0);
}

}  // namespace ketch
