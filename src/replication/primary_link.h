#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "context.h"
#include "handshake.h"
#include "incoming_snapshot.h"
#include "replicas.h"
#include "stream_applier.h"

namespace ketch::replication {

// A replica's link to its primary: it connects, syncs, applies the stream and acknowledges it, and begins again after
// any fault.
class PrimaryLink final : private LinkHandler, private Transport {
 public:
  enum class State { kDown, kConnecting, kHandshake, kFullSync, kUp };

  struct Events {
    std::function<void()> up_or_down;

    // The other end has agreed to a sync, or has refused. The link must not be stopped from inside this.
    std::function<void(bool agreed)> answered;

    std::function<void()> replacing_data;
  };

  // `replicas` are this server's own, to which it passes the stream on.
  PrimaryLink(Context& context, Replicas& replicas, Events events);

  // What the other end is to this server.
  enum class Kinship {
    kStranger,
    kFormerPrimary,  // That of before a restart, so the data that was loaded is taken to be from its history.
    kSuccessor,      // A replica of this server, which is told to become the primary.
  };

  void Start(const HostAndPort& primary, Kinship kinship);
  void Stop();

  // Call it several times a second.
  void Tick();

  // For REPLCONF GETACK: the primary is told the offset, and told again when the AOF has reached it.
  void RequestAcknowledgement() { acknowledgement_requested_ = true; }
  void OnAofProgress();

  State state() const { return state_; }
  bool has_synced() const { return has_synced_; }

  // Whether this server's offset counts in the primary's history, as far as is known.
  bool shares_history() const { return shares_history_; }
  SteadyTime down_since() const { return down_since_; }
  SteadyTime up_since() const { return up_since_; }

  // Since the link was last up, and since this primary was named.
  uint64_t recent_attempts() const { return recent_attempts_; }
  uint64_t attempts() const { return attempts_; }

  // For how long it has been down in all, after it had been up.
  Seconds downtime() const;

  SteadyTime last_heard() const { return last_heard_; }
  SteadyTime last_streamed() const { return last_streamed_; }
  uint64_t read_offset() const { return context_.history.offset() + (state_ == State::kUp ? input_.size() : 0); }
  const IncomingSnapshot* snapshot() const { return snapshot_.get(); }

 private:
  void OnConnected() override;
  void OnBytes(std::string_view bytes) override;
  void OnClosed(std::string_view reason) override;

  void Wake() override { attention_timer_.RunAfter({}); }
  bool PeerClosed() override { return !end_reason_.empty(); }
  Description Describe() const override;

  void Connect();
  void Disconnect();
  void Attend();
  size_t Step(std::string_view bytes);
  void TakeLine(std::string_view line);
  void TakeRefusal(std::string_view answer, std::string_view reason);
  size_t TakeSnapshot(std::string_view bytes);
  size_t TakeStream(std::string_view bytes);
  bool MustHoldBack() const;
  void HoldBack();
  void ReadOnIfFree();
  void GoUp();
  void Acknowledge();
  void End(std::string_view reason);
  void RefuseSnapshot(std::string_view reason);

  Context& context_;
  Replicas& replicas_;
  const Events events_;
  HostAndPort primary_;
  bool take_over_ = false;
  bool order_sent_ = false;      // To take over.
  bool order_in_doubt_ = false;  // It was sent on an earlier link, and may have been obeyed.

  State state_ = State::kDown;
  std::unique_ptr<Link> link_;
  ByteBuffer input_;
  bool holding_back_ = false;
  std::string end_reason_;  // Once there is one, nothing more is taken from the link.
  std::optional<Handshake> handshake_;
  ReplicationPosition snapshot_position_;
  std::unique_ptr<IncomingSnapshot> snapshot_;
  Timer connect_timer_;
  Timer attention_timer_;
  std::optional<StreamApplier> applier_;

  bool has_synced_ = false;
  bool shares_history_ = false;
  SteadyTime attempted_;
  Seconds retry_delay_{};
  SteadyTime down_since_;
  SteadyTime up_since_;
  SteadyTime::duration earlier_downtime_{};
  uint64_t recent_attempts_ = 0;
  uint64_t attempts_ = 0;
  SteadyTime last_heard_;
  SteadyTime last_streamed_;
  SteadyTime last_acknowledged_;
  bool acknowledgement_requested_ = false;
  std::optional<uint64_t> awaited_sync_;  // The offset at the last GETACK, until the AOF has reached it.
  std::string last_fault_;
};

}  // namespace ketch::replication
