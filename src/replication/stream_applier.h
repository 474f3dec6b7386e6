#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <optional>
#include <string>
#include <string_view>

#include "context.h"

namespace ketch::replication {

// Runs a primary's commands as those of a client, and adds their bytes to the history unchanged, so that offsets mean
// the same all along a chain of replicas.
//
// The history grows only by whole commands and whole transactions. So wherever the link is cut, and whenever a snapshot
// or an AOF frame notes the position, the data is exactly that of the history's offset.
class StreamApplier {
 public:
  StreamApplier(Context& context, Transport& transport);

  // Returns how many of the bytes have joined the history. The others must come again, with more.
  size_t Apply(std::string_view bytes);

  Client& client() { return client_; }

  // Whether the next command waits for a snapshot. The transport is woken when it may be tried again.
  bool postponed() const { return client_.state() == Client::State::kWaiting; }

  // Whether the stream has ceased to be RESP, or has selected a database that is not there.
  bool broken() const { return client_.state() == Client::State::kClosingAfterReply; }

  // The offset up to which the stream's effects are in the synced AOF, if that is known.
  std::optional<uint64_t> SyncedOffset();

 private:
  // The history had reached `offset` when the AOF was to reach `log_offset`.
  struct Checkpoint {
    uint64_t log_offset;
    uint64_t offset;
  };

  Context& context_;
  Client client_;
  size_t queued_size_ = 0;  // Of the open transaction, which the client holds and the history does not.
  std::deque<Checkpoint> checkpoints_;
  std::optional<uint64_t> synced_offset_;
};

}  // namespace ketch::replication
