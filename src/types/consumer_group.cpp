#include "ketch/types/consumer_group.h"

#include <utility>

#include "ketch/base/memory.h"

namespace ketch {
namespace {

// A node of a standard map or set has a colour and three links before its value.
template <typename Tree>
size_t TreeNodeSize() {
  return GoodAllocationSize(4 * sizeof(void*) + sizeof(typename Tree::value_type));
}

}  // namespace

ConsumerGroup ConsumerGroup::Clone() const {
  ConsumerGroup clone(position);
  for (const auto& [name, consumer] : consumers_) {
    Consumer* const twin = clone.AddConsumer(name, consumer.seen_at);
    twin->active_at = consumer.active_at;
    for (const StreamId id : consumer.pending_) {
      const Delivery& delivery = pending_.at(id);
      clone.Assign(id, {.consumer = twin, .time = delivery.time, .count = delivery.count});
    }
  }
  return clone;
}

const Consumer* ConsumerGroup::FindConsumer(std::string_view name) const {
  const auto found = consumers_.find(name);
  return found == consumers_.end() ? nullptr : &found->second;
}

Consumer* ConsumerGroup::FindConsumer(std::string_view name) {
  return const_cast<Consumer*>(std::as_const(*this).FindConsumer(name));
}

Consumer* ConsumerGroup::AddConsumer(std::string_view name, Time now) {
  const auto [place, added] = consumers_.try_emplace(std::string(name));
  if (!added) return nullptr;
  place->second.name_ = place->first;
  place->second.seen_at = now;
  return &place->second;
}

void ConsumerGroup::RemoveConsumer(Consumer& consumer) {
  for (const StreamId id : consumer.pending_) pending_.erase(id);
  consumers_.erase(consumers_.find(consumer.name_));
}

const Delivery* ConsumerGroup::FindPending(StreamId id) const {
  const auto found = pending_.find(id);
  return found == pending_.end() ? nullptr : &found->second;
}

// Nearly all deliveries are of new entries, for which the end is the right hint.
void ConsumerGroup::Assign(StreamId id, Delivery delivery) {
  Delivery& current = pending_.try_emplace(pending_.end(), id)->second;
  if (current.consumer != delivery.consumer) {
    if (current.consumer != nullptr) current.consumer->pending_.erase(id);
    delivery.consumer->pending_.insert(delivery.consumer->pending_.end(), id);
  }
  current = delivery;
}

bool ConsumerGroup::Acknowledge(StreamId id) {
  const auto found = pending_.find(id);
  if (found == pending_.end()) return false;
  found->second.consumer->pending_.erase(id);
  pending_.erase(found);
  return true;
}

size_t ConsumerGroup::MemoryUsage() const {
  return consumers_.size() * TreeNodeSize<Consumers>() +
         pending_.size() * (TreeNodeSize<Pending>() + TreeNodeSize<std::set<StreamId>>());
}

}  // namespace ketch
