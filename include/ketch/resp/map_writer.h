#pragma once

#include <cstddef>
#include <string_view>

#include "ketch/resp/reply_writer.h"

namespace ketch {

// Writes a map whose size is not known in advance: `map["name"].Bulk(value)`.
class MapWriter {
 public:
  explicit MapWriter(ReplyWriter& reply) : reply_(reply), start_(reply.mark()) {}
  ~MapWriter() { reply_.InsertHeader(start_, &ReplyWriter::Map, size_); }
  MapWriter(const MapWriter&) = delete;
  MapWriter& operator=(const MapWriter&) = delete;

  // The value is to follow.
  ReplyWriter& operator[](std::string_view name) {
    ++size_;
    reply_.Bulk(name);
    return reply_;
  }

 private:
  ReplyWriter& reply_;
  ReplyWriter::Mark start_;
  size_t size_ = 0;
};

}  // namespace ketch
