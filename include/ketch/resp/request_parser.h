#pragma once

#include <cstddef>
#include <cstdint>
#include <forward_list>
#include <limits>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace ketch {

// A command's name and its arguments.
using Words = std::span<const std::string_view>;

// Collects the words of one or more requests. They point into the input, unless they had to be unquoted.
struct WordList {
  void Clear() {
    words.clear();
    unquoted.clear();
  }

  std::vector<std::string_view> words;
  std::forward_list<std::string> unquoted;
};

struct ProtocolLimits {
  int64_t max_words = std::numeric_limits<int32_t>::max();
  int64_t max_word_size = int64_t{512} << 20;
  bool unauthenticated = false;  // The limits are the small ones before AUTH, and an error says so.
};

// Parses one connection's requests: arrays of bulk strings, and inline commands. It allocates only for words that have
// arrived, and takes time linear in the input however that is split.
class RequestParser {
 public:
  enum class Status : uint8_t { kComplete, kIncomplete, kError };

  struct Result {
    Status status;
    bool canonical = false;  // The bytes are exactly what encoding the words would give.
    size_t size = 0;         // Of a complete request.
  };

  // Parses the request at the start of `input`, and if it is complete appends its words, of which there may be none.
  // After kIncomplete, the next input must begin with the same bytes, at any address.
  Result Parse(std::string_view input, const ProtocolLimits& limits, WordList& list);

  struct PartialWord {
    size_t header;  // Where its length begins in the input. The input may be rewritten from there on.
    size_t size;
    std::string_view arrived;
  };

  // After kIncomplete, the word of an array that lacks some of its bytes, if that is where the same input ends.
  std::optional<PartialWord> FindPartialWord(std::string_view input) const;

  // Forgets an incomplete request, so that the next input may be anything.
  void Reset() { checked_size_ = 0; }

  // After kError, the reply for the client.
  std::string error() const;

 private:
  enum class Fault : uint8_t {
    kInlineTooBig,
    kUnbalancedQuotes,
    kCountTooBig,
    kBadCount,
    kLengthTooBig,
    kBadLength,
    kNotBulk,
    kUnauthenticatedCount,
    kUnauthenticatedLength,
  };
  class Scanner;

  Result ParseInline(std::string_view input, WordList& list);
  template <typename Keep>
  Result ParseArray(std::string_view input, const ProtocolLimits& limits, Keep keep);
  Result Refuse(Fault fault);

  size_t checked_size_ = 0;  // The header and the whole words of an incomplete request.
  int64_t words_left_ = 0;
  Fault fault_ = Fault::kBadCount;
  char unexpected_ = 0;
};

}  // namespace ketch
