#pragma once

#include <string>
#include <vector>

#include "ketch/cluster/message.h"

namespace ketch::cluster {

inline NodeId IdOf(char digit) { return NodeId::Parse(std::string(NodeId::kSize, digit)).value(); }

// One message of each type, from the node "aaa…", with all of its fields in use.
inline std::vector<Message> MessageSamples() {
  Message common = {.sender = IdOf('a'), .address = {"10.0.0.1", 6379, 6380, 16379}, .claim = {.epoch = 3}};
  common.claim.slots.Add({1, 70});
  common.current_epoch = 9;
  common.offset = 1'000'000'000'000;
  common.cluster_up = true;

  std::vector<Message> samples;
  for (size_t type = 0; type < kMessageTypeNames.size(); ++type) {
    Message& message = samples.emplace_back(common);
    message.type = static_cast<MessageType>(type);
    if (message.is_heartbeat()) {
      message.rumours = {{IdOf('b'), {"::1", 1, 2, 3}, true, Health::kSuspect, 4, 5},
                         {IdOf('d'), {"10.0.0.4", 1, 0, 3}, false, Health::kFailed}};
      message.bans = {{IdOf('e'), 60}};
      message.shard = IdOf('f');
      message.hostname = "eight.ch";
      message.nickname = "n";
      message.paused = message.never_fails_over = true;
    } else if (message.is_publication()) {
      message.channel = "news";
      message.payload = std::string("\0\xff", 2);
    } else if (message.type == MessageType::kFail || message.type == MessageType::kUpdate) {
      message.subject = IdOf('b');
      if (message.type == MessageType::kUpdate) message.subject_claim = {8, common.claim.slots};
    } else {
      message.primary = IdOf('b');
      message.forced = true;
    }
  }
  return samples;
}

}  // namespace ketch::cluster
