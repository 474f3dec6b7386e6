#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <string_view>

#include "ketch/base/byte_buffer.h"
#include "ketch/base/hooks.h"
#include "ketch/dispatch/request.h"
#include "ketch/keyspace/keyspace_listener.h"

namespace ketch {

class FeedConsumer {
 public:
  // Whole units of commands, which end at `end_offset` of the feed. The bytes are borrowed.
  virtual void Consume(std::string_view commands, uint64_t end_offset) = 0;

  // The offset up to which this consumer lets clients be told that their writes have succeeded.
  virtual uint64_t settled_offset() const { return std::numeric_limits<uint64_t>::max(); }

 protected:
  ~FeedConsumer() = default;
};

// Every change to the data, as one ordered stream of deterministic commands. Running them on a copy of the data gives
// the same data. Without a consumer it records nothing.
class ChangeFeed final : public RemovalLog {
 public:
  // A consumer gets what is appended from now on, starting with a SELECT. Neither may happen inside a unit that has
  // appended already.
  void Attach(FeedConsumer& consumer);
  void Detach(FeedConsumer& consumer);
  bool enabled() const { return !consumers_.empty() && !muted_; }

  // Drops what is appended, while commands are replayed from a log that has them already.
  void set_muted(bool muted) { muted_ = muted; }

  void Append(size_t database, Words words);
  void Append(size_t database, const Request& request);

  // What is appended between these takes effect as a whole: several commands are wrapped in MULTI and EXEC.
  void BeginUnit() {
    unit_start_ = pending_.size();
    unit_commands_ = 0;
  }
  void EndUnit() {
    if (unit_commands_ > 1) [[unlikely]] {
      WrapUnit();
    }
  }

  // Drops the unit that is under way, and all that follows, for a server that stops in the middle of one.
  void Abandon();

  // Hands the consumers what has been appended. The loop does so at the end of each turn, and never inside a unit.
  void Publish();

  // Publishes, and makes the rest of the stream stand on its own, for a consumer that begins a new file here.
  void Cut();

  // Counts the bytes that were ever appended.
  uint64_t offset() const { return published_ + pending_.size(); }

  // Replies to writes before this offset may leave.
  uint64_t settled_offset() const;

  void KeyRemoved(size_t database, std::string_view key) override;
  void FieldRemoved(size_t database, std::string_view key, std::string_view field) override;

 private:
  void BeginCommand(size_t database);
  void WrapUnit();

  Hooks<FeedConsumer> consumers_;
  bool muted_ = false;
  ByteBuffer pending_;
  uint64_t published_ = 0;
  std::optional<size_t> selected_;
  size_t unit_start_ = 0;
  size_t unit_commands_ = 0;
};

}  // namespace ketch
