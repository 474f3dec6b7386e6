#pragma once

#include <cstddef>
#include <span>
#include <string_view>
#include <vector>

#include "ketch/base/byte_buffer.h"
#include "ketch/resp/request_parser.h"
#include "ketch/types/string.h"

namespace ketch {

// The large words of the first request in a client's input. Each arrives in a string of its own, so that it does not
// move whenever the input grows, and a command can keep it without a copy. An empty word holds its place in the input.
class LargeWords {
 public:
  static constexpr size_t kLeastSize = size_t{128} << 10;

  bool empty() const { return words_.empty(); }
  void Clear() { *this = LargeWords(); }

  // The bytes that have arrived, and those that there is room for.
  size_t size() const { return size_; }
  size_t capacity() const { return capacity_; }

  // If `parser` has stopped in the middle of a large word at the end of `input`, takes that word out of it.
  void Divert(ByteBuffer& input, const RequestParser& parser);

  // Takes what the last word lacks from the start of `bytes`, and returns the rest.
  std::string_view Fill(std::string_view bytes);

  // Puts the words in their places among those of the request, which was parsed from `input`.
  void Restore(std::span<std::string_view> words, std::string_view input) const;

  // Whether `word` is the whole of one of the strings, and not just equal to it.
  bool Has(std::string_view word) const { return word.size() >= kLeastSize && IndexOf(word) != words_.size(); }

  // Requires Has(word). The request still points into the string, so that must neither change nor go before the
  // command has ended.
  String Take(std::string_view word);

  // Keeps a word that has been taken from another.
  void Add(String word);

 private:
  struct Word {
    size_t place;  // Of the empty word in the input.
    size_t full_size;
    String bytes;
  };

  size_t IndexOf(std::string_view word) const;

  std::vector<Word> words_;
  size_t size_ = 0;
  size_t capacity_ = 0;
};

}  // namespace ketch
