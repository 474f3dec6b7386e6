#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "dialect.h"
#include "ketch/config/settings.h"
#include "ketch/rdb/replication_position.h"

namespace ketch::replication {

// What a replica and its primary say to each other before the data flows: one request at a time, each answered by a
// line.
class Handshake {
 public:
  struct Outcome {
    enum class Kind { kGoOn, kRefused, kPartialSync, kFullSync };
    Kind kind = Kind::kGoOn;
    std::string reason;            // For a refusal.
    ReplicationPosition position;  // Where the sync begins, but for the database.
  };

  // `position` is where the replica's data stands, if it knows. With `take_over` the other end is a replica of this
  // server, and is told to become the primary. `node_id` is empty outside a cluster.
  Handshake(const Settings& settings, std::optional<ReplicationPosition> position, bool take_over,
            std::string_view node_id);

  // The request that is to be answered next, in RESP.
  std::string Request() const;

  bool at_psync() const { return requests_.size() == 1; }

  // Of the stream that will follow. It is known once at_psync().
  Dialect dialect() const { return dialect_; }

  // Takes the answer without its line end.
  Outcome Take(std::string_view answer);

 private:
  Outcome TakeAnswerToPsync(std::string_view answer) const;

  std::optional<ReplicationPosition> position_;
  std::string node_id_;
  Dialect dialect_ = Dialect::kRedis;
  std::deque<std::vector<std::string>> requests_;
};

}  // namespace ketch::replication
