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

ConsumerGroup::ClaimOrder::key_type PlaceOf(const Delivery& delivery) {
  return {delivery.released() ? Time::min() : delivery.time, delivery.serial};
}

}  // namespace

ConsumerGroup ConsumerGroup::Clone() const {
  ConsumerGroup clone(position);
  for (const auto& [name, consumer] : consumers_) {
    clone.AddConsumer(name, consumer.seen_at)->active_at = consumer.active_at;
  }
  for (const auto& [id, delivery] : pending_) {
    Delivery& twin = clone.pending_.emplace_hint(clone.pending_.end(), id, delivery)->second;
    if (!delivery.released()) twin.consumer = clone.FindConsumer(delivery.consumer->name_);
    clone.Link(id, twin);
  }
  clone.last_serial_ = last_serial_;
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
  while (!consumer.pending_.empty()) Acknowledge(*consumer.pending_.begin());
  consumers_.erase(consumers_.find(consumer.name_));
}

const Delivery* ConsumerGroup::FindPending(StreamId id) const {
  const auto found = pending_.find(id);
  return found == pending_.end() ? nullptr : &found->second;
}

// Nearly all deliveries are of new entries, for which the end is the right hint.
void ConsumerGroup::Assign(StreamId id, Delivery delivery) {
  const size_t size_before = pending_.size();
  Delivery& current = pending_.try_emplace(pending_.end(), id)->second;
  if (pending_.size() == size_before) Unlink(id, current);
  current = delivery;
  current.serial = ++last_serial_;
  Link(id, current);
}

bool ConsumerGroup::Acknowledge(StreamId id) {
  const auto found = pending_.find(id);
  if (found == pending_.end()) return false;
  Unlink(id, found->second);
  pending_.erase(found);
  return true;
}

void ConsumerGroup::Link(StreamId id, const Delivery& delivery) {
  if (delivery.released()) {
    ++released_count_;
  } else {
    delivery.consumer->pending_.insert(delivery.consumer->pending_.end(), id);
  }
  if (orders_all_ || delivery.released()) claim_order_.emplace_hint(claim_order_.end(), PlaceOf(delivery), id);
}

void ConsumerGroup::Unlink(StreamId id, const Delivery& delivery) {
  if (delivery.released()) {
    --released_count_;
  } else {
    delivery.consumer->pending_.erase(id);
  }
  if (orders_all_ || delivery.released()) claim_order_.erase(PlaceOf(delivery));
}

const ConsumerGroup::ClaimOrder& ConsumerGroup::FullClaimOrder() {
  if (!std::exchange(orders_all_, true)) {
    for (const auto& [id, delivery] : pending_) claim_order_.emplace_hint(claim_order_.end(), PlaceOf(delivery), id);
  }
  return claim_order_;
}

size_t ConsumerGroup::MemoryUsage() const {
  return consumers_.size() * TreeNodeSize<Consumers>() + claim_order_.size() * TreeNodeSize<ClaimOrder>() +
         pending_.size() * (TreeNodeSize<Pending>() + TreeNodeSize<std::set<StreamId>>());
}

}  // namespace ketch
