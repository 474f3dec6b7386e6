#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "ketch/dispatch/command_table.h"
#include "ketch/dispatch/large_words.h"
#include "ketch/dispatch/request.h"
#include "ketch/keyspace/key_table.h"

namespace ketch {

// A run of pipelined requests. Their lookups would each wait for memory in turn. Parsing them all first lets the keys
// be hashed once and fetched together, so that the commands then run on a warm cache.
class RequestBatch {
 public:
  static constexpr size_t kCapacity = 32;

  struct Item : Request {
    size_t end;  // Where the next request begins in the input.
  };

  // Parses up to `most` requests from the start of `input`, and skips empty ones. Returns kComplete if more may follow.
  RequestParser::Status Parse(std::string_view input, RequestParser& parser, const ProtocolLimits& limits,
                              const CommandTable& commands, size_t most = kCapacity);

  // Puts the large words of the first request, which began `input`, in their places.
  void Restore(const LargeWords& large_words, std::string_view input);

  // Gives renamed commands the names of their rows again.
  void UndoRenames(const CommandTable& commands, bool replayed);

  void Prefetch(const KeyTable& table);

  std::span<const Item> items() const { return {items_.data(), count_}; }
  size_t parsed_size() const { return parsed_size_; }
  size_t MemoryUsage() const {
    return list_.words.capacity() * sizeof(std::string_view) + hashes_.capacity() * sizeof(uint64_t);
  }

 private:
  void Clear();
  template <typename Visit>
  void ForEachKey(Visit visit);

  std::array<Item, kCapacity> items_;
  size_t count_ = 0;
  size_t parsed_size_ = 0;
  WordList list_;
  std::vector<uint64_t> hashes_;
};

}  // namespace ketch
