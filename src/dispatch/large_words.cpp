#include "ketch/dispatch/large_words.h"

#include <algorithm>
#include <cstdint>
#include <optional>
#include <utility>

namespace ketch {

void LargeWords::Divert(ByteBuffer& input, const RequestParser& parser) {
  constexpr size_t kLeastArrived = size_t{16} << 10;
  if (input.size() < kLeastArrived) return;
  const std::optional<RequestParser::PartialWord> word = parser.FindPartialWord(input.view());
  if (!word || word->size < kLeastSize || word->size > UINT32_MAX || word->arrived.size() < kLeastArrived) return;

  constexpr std::string_view kEmptyHeader = "$0\r\n";
  words_.push_back({word->header + kEmptyHeader.size(), word->size, String()});
  Fill(word->arrived);
  if (word->header < word->arrived.size()) {
    ByteBuffer earlier_words;  // They are cheap to move, and most of the old buffer would stay empty.
    earlier_words.Append(input.view().substr(0, word->header));
    input = std::move(earlier_words);
  }
  input.Truncate(word->header);
  input.Append(kEmptyHeader);
}

std::string_view LargeWords::Fill(std::string_view bytes) {
  // An announced size is believed once this fraction of it has come. So the copies on the way stay small beside the
  // word, and a client cannot take much more memory than it has sent.
  constexpr size_t kTrustedFraction = 10;
  Word& word = words_.back();
  const std::string_view part = bytes.substr(0, word.full_size - word.bytes.size());
  if (part.empty()) return bytes;
  const size_t needed = word.bytes.size() + part.size();
  if (needed > word.bytes.capacity()) {
    capacity_ -= word.bytes.capacity();
    const bool trusted = needed >= word.full_size / kTrustedFraction;
    word.bytes.Reserve(trusted ? word.full_size : std::max(needed, 2 * word.bytes.size()));
    capacity_ += word.bytes.capacity();
  }
  word.bytes.Append(part);
  size_ += part.size();
  return bytes.substr(part.size());
}

void LargeWords::Restore(std::span<std::string_view> words, std::string_view input) const {
  auto next = words_.begin();
  for (std::string_view& word : words) {
    if (next != words_.end() && word.data() == input.data() + next->place) word = (next++)->bytes.view();
  }
}

size_t LargeWords::IndexOf(std::string_view word) const {
  const auto found = std::find_if(words_.begin(), words_.end(), [&](const Word& each) {
    return each.bytes.view().data() == word.data() && each.bytes.size() == word.size();
  });
  return static_cast<size_t>(found - words_.begin());
}

String LargeWords::Take(std::string_view word) {
  String& bytes = words_[IndexOf(word)].bytes;
  size_ -= bytes.size();
  capacity_ -= bytes.capacity();
  return std::move(bytes);
}

void LargeWords::Add(String word) {
  const size_t size = word.size();
  size_ += size;
  capacity_ += word.capacity();
  words_.push_back({.full_size = size, .bytes = std::move(word)});
}

}  // namespace ketch
