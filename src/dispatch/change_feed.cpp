#include "ketch/dispatch/change_feed.h"

#include <algorithm>
#include <array>

#include "ketch/base/numbers.h"
#include "ketch/dispatch/command_table.h"
#include "ketch/resp/encoding.h"

namespace ketch {

void FeedStream::Attach(FeedConsumer& consumer) {
  Cut();
  consumers_.Attach(consumer);
}

void FeedStream::Detach(FeedConsumer& consumer) {
  Publish();
  consumers_.Detach(consumer);
}

void FeedStream::Append(size_t database, const Request& request) {
  ++unit_commands_;
  if (must_select_ || database_ != database) [[unlikely]] {
    must_select_ = false;
    database_ = database;
    AppendRequest(pending_, std::array<std::string_view, 2>{"SELECT", NumberText(database)});
  }
  request.encoded.empty() ? AppendRequest(pending_, request.words) : pending_.Append(request.encoded);
}

void FeedStream::WrapUnit() {
  pending_.Insert(unit_start_, "*1\r\n$5\r\nMULTI\r\n");
  pending_.Append("*1\r\n$4\r\nEXEC\r\n");
}

void FeedStream::DropUnit() {
  pending_.Truncate(unit_start_);
  unit_commands_ = 0;
}

void FeedStream::Publish() {
  constexpr size_t kMostMemoryKept = size_t{4} << 20;
  if (pending_.empty()) return;
  if (unit_commands_ > 1) WrapUnit();
  published_ += pending_.size();
  for (FeedConsumer* consumer : consumers_) consumer->Consume(pending_.view(), published_);
  pending_.Clear();
  pending_.ReleaseIfEmpty(kMostMemoryKept);
  if (unit_commands_ >= 0) BeginUnit();
}

void FeedStream::Cut() {
  Publish();
  must_select_ = true;
}

ChangeFeed::Hold::Hold(ChangeFeed& feed) : feed_(feed) {
  feed.held_at_ = feed.settled_offset();
  ++feed.holds_;
  feed.PassTheHold();
}

// Writes do not move the offset of a log that nobody consumes, and yet they have to come after the hold.
void ChangeFeed::PassTheHold() {
  if (holds_ > 0 && !log_.enabled()) ++log_.published_;
}

void ChangeFeed::Attach(FeedConsumer& consumer) {
  Publish();
  log_.Attach(consumer);
}

void ChangeFeed::Detach(FeedConsumer& consumer) {
  Publish();
  log_.Detach(consumer);
  PassTheHold();
}

void ChangeFeed::Append(size_t database, const Request& request, Audiences to) {
  if (Reaches(to & kToLog, log_)) log_.Append(database, request);
  if (!Reaches(to & kToReplicas, for_replicas_)) return;
  renames_ == nullptr ? for_replicas_.Append(database, request) : AppendUnderPublicName(database, request);
}

[[gnu::noinline]] void ChangeFeed::AppendUnderPublicName(size_t database, const Request& request) {
  const RegisteredCommand* const command = renames_->FindByFullName(request.words[0]);
  if (command == nullptr || command->removed() || command->public_name == command->name)
    return for_replicas_.Append(database, request);
  std::vector<std::string_view> words(request.words.begin(), request.words.end());
  words[0] = command->public_name;
  for_replicas_.Append(database, {.words = words});
}

void ChangeFeed::Abandon() {
  log_.DropUnit();
  for_replicas_.DropUnit();
  abandoned_ = true;
  audiences_ = 0;
}

void ChangeFeed::Publish() {
  for_replicas_.Publish();
  log_.Publish();
}

void ChangeFeed::Cut() {
  for_replicas_.Publish();
  log_.Cut();
}

uint64_t ChangeFeed::settled_offset() const {
  if (holds_ > 0) return held_at_;
  uint64_t settled = log_.published_;
  for (const FeedConsumer* consumer : log_.consumers_) settled = std::min(settled, consumer->settled_offset());
  return settled;
}

void ChangeFeed::AppendRemoval(size_t database, Words words) {
  const Audiences usual = audiences_;
  set_audiences(kToAll);
  Append(database, words);
  set_audiences(usual);
}

void ChangeFeed::KeyRemoved(size_t database, std::string_view key) {
  AppendRemoval(database, std::array<std::string_view, 2>{"DEL", key});
}

void ChangeFeed::FieldRemoved(size_t database, std::string_view key, std::string_view field) {
  AppendRemoval(database, std::array<std::string_view, 3>{"HDEL", key, field});
}

}  // namespace ketch
