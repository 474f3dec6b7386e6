#pragma once

#include <functional>
#include <memory>
#include <string>

#include "context.h"
#include "shared_buffer.h"

namespace ketch::replication {

class Spool;

// The payload of a full sync, as it goes over the wire to the replicas that share it. It is given up when the last lets
// go of it.
//
// It is made no faster than the slowest of them reads, until something cannot wait for that: writes push old values
// out, a client wants a large value back, or SAVE needs the producer. The rest then goes through a file at the disk's
// pace, so a slow replica costs neither memory nor the writers' time.
class OutgoingSnapshot : public std::enable_shared_from_this<OutgoingSnapshot> {
 public:
  enum class Form {
    kStreamed,     // "$EOF:mark", the RDB bytes as they are made, and the mark again.
    kThroughFile,  // "$size" and the RDB bytes, which have to wait in a file until their size is known.
  };

  // `on_change` runs when there are new bytes, or an error.
  OutgoingSnapshot(Context& context, Form form, std::function<void()> on_change);
  ~OutgoingSnapshot();

  // Takes the data as of now, for readers of `history` that take versions up to `newest`. Requires that the snapshot
  // producer is free.
  void Start(const History& history, rdb::Version newest, bool functions_only);

  Form form() const { return form_; }
  SharedBuffer& bytes() { return bytes_; }

  // Whether the last byte is in bytes().
  bool complete() const { return complete_; }
  const std::string& error() const { return error_; }

  // What it holds in memory, once the producer no longer accounts for that.
  size_t leftover_memory() const { return producing_ ? 0 : Memory(); }

  // Lets go of what all have read, and makes more.
  void Advance();

 private:
  class Sink;

  void OnProduced(const std::string& error);
  void TakeFromSpool();
  size_t Memory() const;

  Context& context_;
  const Form form_;
  const std::function<void()> on_change_;
  const std::string mark_;
  std::shared_ptr<Spool> spool_;  // The producer's helper thread fills it.
  SharedBuffer bytes_;
  bool producing_ = false;
  bool complete_ = false;
  std::string error_;
};

}  // namespace ketch::replication
