#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "context.h"
#include "outgoing_snapshot.h"
#include "valkey_filter.h"

namespace ketch::replication {

// What a client has said of itself, in REPLCONF and in its choice of SYNC or PSYNC.
struct Introduction {
  Dialect dialect() const { return is_ketch ? Dialect::kKetch : valkey_major ? Dialect::kValkey : Dialect::kRedis; }

  // Redis does not tell its release, and so gets whatever the data needs.
  rdb::Version newest_version() const {
    return dialect() != Dialect::kValkey ? rdb::kNewestVersion : valkey_major >= 9U ? rdb::kValkey9 : rdb::kRedis72;
  }

  HostAndPort address;
  bool is_ketch = false;
  std::optional<uint64_t> valkey_major;
  bool takes_end_mark = false;
  bool takes_new_id = false;
  bool snapshot_only = false;
  bool functions_only = false;
  bool speaks_psync = false;  // Without that it neither learns its offset nor acknowledges any.
};

// One replica, as its primary sees it. Its client's output holds only the next piece of what it is owed: the rest stays
// in the buffers that all replicas share.
class Replica final : private OutputSource {
 public:
  enum class State {
    kAwaitingSnapshot,
    kReceivingSnapshot,
    kLoading,  // It finds the end of a streamed snapshot only if nothing follows, so commands wait for its first ACK.
    kOnline,
  };

  Replica(Context& context, Client& client, Introduction introduction, History& history);
  ~Replica();
  Replica(const Replica&) = delete;
  Replica& operator=(const Replica&) = delete;

  // The two ways to begin. The snapshot is about to start, at the history's present offset.
  void Continue(uint64_t offset);
  void Receive(std::shared_ptr<OutgoingSnapshot> snapshot);

  // Offers the client what is new, and drops the replica if too much is waiting.
  void Send();

  // Keeps a replica that waits from timing out, and drops one that has fallen silent.
  void Tick();

  void Acknowledge(uint64_t offset, std::optional<uint64_t> synced_offset);
  void Drop(std::string_view reason);

  Client& client() const { return client_; }
  const Introduction& introduction() const { return introduction_; }
  History& history() const { return history_; }
  std::string name() const;
  State state() const { return state_; }
  const OutgoingSnapshot* snapshot() const { return snapshot_.get(); }
  bool online() const { return state_ >= State::kLoading && !gone(); }
  bool gone() const { return client_.closing(); }
  SteadyTime arrived() const { return arrived_; }

  // How far it has said that it has applied the stream, and has it in its synced AOF.
  std::optional<uint64_t> acknowledged() const { return acknowledged_; }
  std::optional<uint64_t> synced() const { return synced_; }
  int64_t lag_in_seconds() const { return context_.SecondsSince(acknowledged_at_); }

 private:
  void Refill() override;
  size_t unsent_size() const override { return stream_reader_ ? stream_reader_->unread() : 0; }
  void SendSnapshot();
  size_t SendStream();
  void EnforceLimit();

  Context& context_;
  Client& client_;
  const Introduction introduction_;
  History& history_;
  State state_ = State::kAwaitingSnapshot;

  // What it is owed, in this order.
  std::string lines_;
  std::shared_ptr<OutgoingSnapshot> snapshot_;
  std::optional<SharedBuffer::Reader> snapshot_reader_;
  std::optional<SharedBuffer::Reader> stream_reader_;
  std::optional<ValkeyFilter> filter_;

  std::optional<uint64_t> acknowledged_;
  std::optional<uint64_t> synced_;
  const SteadyTime arrived_;
  SteadyTime acknowledged_at_;
  SteadyTime last_sign_;  // That it reads the snapshot, and after that that it lives.
  Time last_active_;
  SteadyTime last_newline_;
  std::optional<SteadyTime> over_soft_limit_since_;
};

}  // namespace ketch::replication
