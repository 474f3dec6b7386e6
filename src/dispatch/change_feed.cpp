#include "ketch/dispatch/change_feed.h"

#include <algorithm>
#include <array>

#include "ketch/base/numbers.h"
#include "ketch/resp/encoding.h"

namespace ketch {

void ChangeFeed::Attach(FeedConsumer& consumer) {
  Cut();
  consumers_.Attach(consumer);
}

void ChangeFeed::Detach(FeedConsumer& consumer) {
  Publish();
  consumers_.Detach(consumer);
}

void ChangeFeed::BeginCommand(size_t database) {
  ++unit_commands_;
  if (selected_ != database) [[unlikely]] {
    selected_ = database;
    AppendRequest(pending_, std::array<std::string_view, 2>{"SELECT", NumberText(database)});
  }
}

void ChangeFeed::Append(size_t database, Words words) {
  if (!enabled()) return;
  BeginCommand(database);
  AppendRequest(pending_, words);
}

void ChangeFeed::Append(size_t database, const Request& request) {
  if (!enabled() || request.encoded.empty()) return Append(database, request.words);
  BeginCommand(database);
  pending_.Append(request.encoded);
}

void ChangeFeed::WrapUnit() {
  pending_.Insert(unit_start_, "*1\r\n$5\r\nMULTI\r\n");
  pending_.Append("*1\r\n$4\r\nEXEC\r\n");
  unit_commands_ = 0;
}

void ChangeFeed::Abandon() {
  pending_.Truncate(unit_start_);
  unit_commands_ = 0;
  muted_ = true;
}

void ChangeFeed::Publish() {
  constexpr size_t kMostMemoryKept = size_t{4} << 20;
  if (pending_.empty()) return;
  published_ += pending_.size();
  for (FeedConsumer* consumer : consumers_) consumer->Consume(pending_.view(), published_);
  pending_.Clear();
  pending_.ReleaseIfEmpty(kMostMemoryKept);
  BeginUnit();
}

void ChangeFeed::Cut() {
  Publish();
  selected_.reset();
}

uint64_t ChangeFeed::settled_offset() const {
  uint64_t settled = published_;
  for (const FeedConsumer* consumer : consumers_) settled = std::min(settled, consumer->settled_offset());
  return settled;
}

void ChangeFeed::KeyRemoved(size_t database, std::string_view key) {
  Append(database, std::array<std::string_view, 2>{"DEL", key});
}

void ChangeFeed::FieldRemoved(size_t database, std::string_view key, std::string_view field) {
  Append(database, std::array<std::string_view, 3>{"HDEL", key, field});
}

}  // namespace ketch
