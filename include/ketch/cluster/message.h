#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "ketch/cluster/address.h"
#include "ketch/cluster/node_id.h"
#include "ketch/cluster/slot_set.h"

namespace ketch::cluster {

// The values are those on the bus. Others may come from a newer node, and are skipped.
enum class MessageType : uint16_t {
  kPing,
  kPong,
  kMeet,  // A ping that asks to be let in.
  kFail,
  kPublish,
  kVoteRequest,
  kVote,
  kUpdate,        // Corrects a node that claims slots which it has lost.
  kPauseRequest,  // Begins a manual failover.
  kModule,
  kShardPublish,
};

// As CLUSTER INFO spells them.
inline constexpr std::array<std::string_view, 11> kMessageTypeNames = {
    "ping", "pong", "meet", "fail", "publish", "auth-req", "auth-ack", "update", "mfstart", "module", "publishshard"};

enum class Health : uint8_t {
  kGood,
  kSuspect,  // It does not answer this node.
  kFailed,   // A majority of the primaries agree.
};

// What the sender of a heartbeat thinks of a third node.
struct Rumour {
  bool operator==(const Rumour&) const = default;

  NodeId id;
  Address address;
  bool replica = false;
  Health health = Health::kGood;
  uint32_t ping_sent = 0;  // In Unix seconds, or 0.
  uint32_t pong_received = 0;
};

// A node that was forgotten, and must not be learned of again for this long.
struct Ban {
  bool operator==(const Ban&) const = default;

  NodeId id;
  uint64_t seconds = 0;
};

// No cluster counts this far. The bound keeps a peer that says otherwise from making an epoch wrap around.
inline constexpr uint64_t kLatestEpoch = INT64_MAX;

// These slots belong to a primary, unless another claims them under a later epoch.
struct Claim {
  bool operator==(const Claim&) const = default;

  uint64_t epoch = 0;
  SlotSet slots;
};

// What one node sends another on the cluster bus.
struct Message {
  bool operator==(const Message&) const = default;

  bool is_heartbeat() const { return type <= MessageType::kMeet; }
  bool is_publication() const { return type == MessageType::kPublish || type == MessageType::kShardPublish; }

  MessageType type = MessageType::kPing;

  // Every message describes its sender.
  NodeId sender;
  Address address;                // With an IP only if the sender announces one.
  std::optional<NodeId> primary;  // Of a replica.
  Claim claim;                    // The sender's, or its primary's.
  uint64_t current_epoch = 0;
  uint64_t offset = 0;  // In the replication stream.
  bool cluster_up = false;
  bool never_fails_over = false;
  bool paused = false;  // For a manual failover, so `offset` is final.
  bool forced = false;  // Votes are wanted even if the primary is well.

  // Of a heartbeat.
  std::vector<Rumour> rumours;
  std::vector<Ban> bans;
  std::optional<NodeId> shard;
  std::string hostname;
  std::string nickname;

  // Of kFail and kUpdate.
  NodeId subject;
  std::optional<Claim> subject_claim;

  // Of a publication.
  std::string channel;
  std::string payload;
};

}  // namespace ketch::cluster
