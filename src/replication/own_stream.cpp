#include "own_stream.h"

#include <algorithm>
#include <utility>

#include "ketch/base/log.h"
#include "ketch/base/text.h"
#include "ketch/dispatch/client_pause.h"

namespace ketch::replication {

OwnStream::OwnStream(Context& context, Replicas& replicas, History& history)
    : context_(context),
      replicas_(replicas),
      history_(history),
      stream_(context.feed.for_replicas()),
      ask_timer_(context.timers, [this] {
        Send({"REPLCONF", "GETACK", "*"});
      }) {}

OwnStream::~OwnStream() { Stop(); }

void OwnStream::Start() {
  if (std::exchange(started_, true)) return;
  stream_.Attach(*this);
  first_feed_offset_ = stream_.offset();
  first_offset_ = history_.offset();
  last_ping_ = last_replica_ = context_.now();
}

void OwnStream::Stop() {
  stream_.Detach(*this);
  ask_timer_.Cancel();
  started_ = false;
}

void OwnStream::End(std::string_view reason) {
  if (!started_) return;
  Stop();
  replicas_.DropReadersOf(history_, reason);
  history_.End();
}

void OwnStream::Consume(std::string_view commands, uint64_t /*end_offset*/) {
  history_.Append(commands, stream_.database());
  replicas_.Send();
}

// What was written before Start has reached each replica in its snapshot, or under the former ID.
uint64_t OwnStream::OffsetOf(uint64_t feed_offset) const {
  return first_offset_ + (std::max(feed_offset, first_feed_offset_) - first_feed_offset_);
}

void OwnStream::AskForAcknowledgements() {
  if (!ask_timer_.pending()) ask_timer_.RunAfter({});
}

void OwnStream::Send(std::initializer_list<std::string_view> words) {
  if (!replicas_.HasReaderOf(history_)) return;
  context_.feed.Append(stream_.database(), Words(words.begin(), words.size()), kToReplicas);
}

// Every server ignores a capability that it does not know, where another command would count as an error.
void OwnStream::SendNote() {
  if (!started_ || context_.shard_member == nullptr) return;
  const std::string note = Concat({kShardNote, context_.shard_member->NoteForReplicas()});
  const std::string_view words[] = {"REPLCONF", "capa", note};
  context_.feed.Append(stream_.database(), Words(words), kToReplicas);
}

void OwnStream::Tick() {
  if (!started_) return;
  const Settings& settings = context_.settings;
  if (replicas_.HasReaderOf(history_)) last_replica_ = context_.now();
  // A failover or a shutdown waits for the replicas to reach an offset, which must stand still for that.
  if (context_.SecondsSince(last_ping_) >= settings.repl_ping_replica_period && !context_.pause.paused_by_server()) {
    last_ping_ = context_.now();
    Send({"PING"});
  }
  if (settings.repl_backlog_ttl == 0 || context_.SecondsSince(last_replica_) < settings.repl_backlog_ttl) return;
  LogNotice("Freeing the replication backlog, after {} seconds without a replica.", settings.repl_backlog_ttl);
  Stop();
  history_.End();
}

}  // namespace ketch::replication
