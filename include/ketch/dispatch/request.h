#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "ketch/base/memory.h"
#include "ketch/dispatch/large_words.h"
#include "ketch/resp/request_parser.h"

namespace ketch {

struct RegisteredCommand;

// A command that is about to run. It borrows all that it points to.
struct Request {
  const RegisteredCommand* command = nullptr;  // Null if unknown.
  Words words;
  const uint64_t* hashes = nullptr;  // As Arguments takes them.
  std::string_view encoded;          // The words in RESP, if that is how they came.
};

// A request that outlives the input that it came from.
class SavedRequest {
 public:
  SavedRequest() = default;

  // It takes over those of the words that `source` has, and copies the others.
  SavedRequest(const RegisteredCommand& command, Words words, LargeWords& source);

  Request view() const { return {.command = command_, .words = words_}; }
  size_t size_of_words() const { return size_; }
  size_t MemoryUsage() const { return sizeof(*this) + words_.size() * sizeof(Words::value_type) + size_; }

  // Null if it has none.
  LargeWords* large_words() const { return large_words_.get(); }

 private:
  const RegisteredCommand* command_ = nullptr;
  Block<char> bytes_;
  std::unique_ptr<LargeWords> large_words_;
  size_t size_ = 0;
  std::vector<std::string_view> words_;
};

}  // namespace ketch
