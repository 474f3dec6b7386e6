#pragma once

#include <cstddef>
#include <optional>
#include <string>

#include "ketch/config/encoding_limits.h"
#include "ketch/dispatch/request.h"
#include "ketch/rdb/rdb_version.h"
#include "ketch/resp/request_parser.h"
#include "shared_buffer.h"

namespace ketch::replication {

// Takes a stream's idempotent IDs and XNACK's marks out of the commands on their way to a Valkey replica, which would
// refuse those, and with them any transaction that they are in. The entries and the pending lists still arrive.
//
// A command that is changed keeps its size, by empty lines before it, so that offsets mean the same on both servers.
// At one that cannot be changed so, the filter is stuck, and only a full sync brings the replica past it.
class ValkeyFilter {
 public:
  ValkeyFilter(const EncodingLimits& limits, rdb::Version version) : limits_(limits), version_(version) {}

  // As SharedBuffer::Reader::Fill, but by whole commands. The reader must have begun at the start of one.
  size_t Fill(SharedBuffer::Reader& reader, ByteBuffer& out, size_t size);

  // Whether anything has been taken out.
  bool has_filtered() const { return has_filtered_; }
  bool stuck() const { return stuck_; }

 private:
  void PassWholeCommands(ByteBuffer& out);
  bool SetsDeadlineInVain(Words command) const;
  bool Rewrite(Words command, ByteBuffer& out) const;
  std::optional<std::string> RewritePayload(std::string_view sealed) const;

  const EncodingLimits& limits_;
  rdb::Version version_;  // The newest that the replica reads.
  ByteBuffer partial_;
  RequestParser parser_;
  WordList list_;
  bool has_filtered_ = false;
  bool stuck_ = false;
};

}  // namespace ketch::replication
