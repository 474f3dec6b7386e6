#pragma once

#include <cstdint>

#include "context.h"
#include "replicas.h"

namespace ketch::replication {

// Adds the change feed to a history, with signs of life and requests for acknowledgements.
class OwnStream final : private FeedConsumer {
 public:
  OwnStream(Context& context, Replicas& replicas, History& history);
  ~OwnStream();

  // The history must be recording in between. Each does nothing the second time.
  void Start();
  void Stop();

  // Stops, drops those who read the history, and ends that.
  void End(std::string_view reason);

  // Makes the history hold all changes so far.
  void Flush() { stream_.Publish(); }

  // The history's offset after all changes so far, and after the client's last.
  uint64_t offset() const { return started_ ? OffsetOf(stream_.offset()) : history_.offset(); }
  uint64_t OffsetOf(const Client& client) const { return OffsetOf(client.replicated_offset); }

  // One request at the end of the turn serves all who ask in it.
  void AskForAcknowledgements();

  // Adds the ShardMember's note, if there is one, also for the replicas that will come back for the backlog.
  void SendNote();

  // Pings the replicas, and ends the history once there have been none for repl-backlog-ttl.
  void Tick();

 private:
  void Consume(std::string_view commands, uint64_t end_offset) override;
  uint64_t OffsetOf(uint64_t feed_offset) const;
  void Send(std::initializer_list<std::string_view> words);

  Context& context_;
  Replicas& replicas_;
  History& history_;
  FeedStream& stream_;
  Timer ask_timer_;
  bool started_ = false;
  uint64_t first_feed_offset_ = 0;  // These two were the same place at Start.
  uint64_t first_offset_ = 0;
  SteadyTime last_ping_;
  SteadyTime last_replica_;
};

}  // namespace ketch::replication
