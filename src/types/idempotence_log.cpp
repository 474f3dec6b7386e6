#include "ketch/types/idempotence_log.h"

#include <algorithm>
#include <array>
#include <bit>

#include "ketch/base/bytes.h"
#include "ketch/hashing/xxh3.h"

namespace ketch {

// These bytes are in Redis's files, so a message that it has taken counts as a duplicate here too. The sums tell a pair
// that occurs twice from one that does not occur.
std::string IdempotentIdOf(std::span<const std::string_view> fields) {
  Hash128 sum;
  Hash128 parity;
  for (size_t i = 0; i < fields.size(); i += 2) {
    std::array<char, sizeof(uint64_t)> length{};
    Store<uint64_t>(length.data(), fields[i].size());
    const Hash128 pair = WideXxh3({fields[i], {length.data(), length.size()}, fields[i + 1]});
    sum = {sum.low + pair.low, sum.high + pair.high};
    parity = {parity.low ^ pair.low, parity.high ^ pair.high};
  }
  std::string id(sizeof(Hash128), '\0');
  Store(id.data(), Hash128{sum.low ^ std::rotl(parity.high, 1), sum.high ^ std::rotl(parity.low, 1)});
  return id;
}

IdempotenceLog IdempotenceLog::Clone() const {
  IdempotenceLog clone;
  for (const auto& [name, producer] : producers_) {
    for (const Message& message : producer.messages_) clone.Remember(name, message, SIZE_MAX);
  }
  clone.added = added;
  clone.duplicates = duplicates;
  return clone;
}

std::optional<StreamId> IdempotenceLog::Find(std::string_view producer, std::string_view idempotent_id) const {
  const auto sender = producers_.find(producer);
  if (sender == producers_.end()) return std::nullopt;
  const auto found = sender->second.by_id_.find(idempotent_id);
  return found == sender->second.by_id_.end() ? std::nullopt : std::optional(found->second->entry);
}

template <typename Change>
void IdempotenceLog::Edit(Producers::iterator producer, Change change) {
  const std::string& name = producer->first;
  const std::list<Message>& messages = producer->second.messages_;
  if (!messages.empty()) by_deadline_.erase({messages.front().deadline, name});
  change(producer->second);
  if (!messages.empty()) {
    by_deadline_.emplace(messages.front().deadline, name);
  } else {
    text_bytes_ -= name.size();
    producers_.erase(producer);
  }
}

void IdempotenceLog::Remember(std::string_view producer, Message message, size_t most_ids) {
  const auto [place, is_new] = producers_.try_emplace(std::string(producer));
  text_bytes_ += message.idempotent_id.size() + (is_new ? producer.size() : 0);
  ++size_;
  Edit(place, [&](Producer& sender) {
    const auto same = sender.by_id_.find(message.idempotent_id);
    if (same != sender.by_id_.end()) Forget(sender, same->second);
    const auto newest = sender.messages_.insert(sender.messages_.end(), std::move(message));
    sender.by_id_.emplace(newest->idempotent_id, newest);
    if (sender.messages_.size() > most_ids) Forget(sender, sender.messages_.begin());
  });
}

void IdempotenceLog::Forget(Producer& producer, std::list<Message>::iterator message) {
  --size_;
  text_bytes_ -= message->idempotent_id.size();
  producer.by_id_.erase(message->idempotent_id);
  producer.messages_.erase(message);
}

Time IdempotenceLog::DeadlineOf(StreamId entry, IdempotenceLimits limits) {
  constexpr uint64_t kFarthest = INT64_MAX / 2;
  return FromUnixMilliseconds(static_cast<int64_t>(std::min(entry.milliseconds, kFarthest))) + Seconds(limits.seconds);
}

void IdempotenceLog::ForgetDue(Time time) {
  constexpr int kMessagesAtOnce = 256;
  for (int count = 0; count < kMessagesAtOnce && next_due() <= time; ++count) {
    Edit(producers_.find(by_deadline_.begin()->second),
         [this](Producer& producer) { Forget(producer, producer.messages_.begin()); });
  }
}

void IdempotenceLog::ForgetAll() {
  by_deadline_.clear();
  producers_.clear();
  size_ = 0;
  text_bytes_ = 0;
}

size_t IdempotenceLog::MemoryUsage() const {
  constexpr size_t kLinks = 4 * sizeof(void*);  // Of a node in a standard container, at most.
  constexpr size_t kOfProducer =
      2 * kLinks + sizeof(Producers::value_type) + sizeof(decltype(by_deadline_)::value_type);
  constexpr size_t kOfMessage = 2 * kLinks + sizeof(Message) + sizeof(decltype(Producer::by_id_)::value_type);
  return sizeof(*this) + producers_.size() * kOfProducer + size_ * kOfMessage + text_bytes_;
}

}  // namespace ketch
