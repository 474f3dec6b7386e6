#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <string_view>
#include <tuple>

#include "ketch/base/command_error.h"
#include "ketch/base/text.h"
#include "ketch/hashing/key.h"
#include "ketch/resp/request_parser.h"

namespace ketch {

using Bytes = std::string_view;

inline constexpr int64_t kMaxInteger = std::numeric_limits<int64_t>::max();
inline constexpr int64_t kMinInteger = std::numeric_limits<int64_t>::min();

// These end the command with `error` if the word is no such number. Without one they use Redis's usual texts.
int64_t ToInteger(Bytes word, std::string_view error = kNotAnInteger);
int64_t ToIntegerIn(Bytes word, int64_t min, int64_t max, std::string_view error = {});
double ToDouble(Bytes word, std::string_view error = kNotAFloat);

// A cursor over a command's arguments. Taking one that is not there ends the command with a syntax error.
class Arguments {
 public:
  // `hashes` is null, or has an element for each word: its hash, or 0 if that is not known.
  Arguments(Words words, const uint64_t* hashes, size_t first) : words_(words), hashes_(hashes), next_(first) {}

  bool empty() const { return next_ == words_.size(); }
  size_t remaining() const { return words_.size() - next_; }

  // The whole request, and the cursor's place in it.
  Words words() const { return words_; }
  size_t position() const { return next_; }

  // T is Bytes, Key, int64_t or double. Several types give a tuple, which is read from left to right.
  template <typename T>
  T Take() {
    const Bytes word = Peek();
    const size_t index = next_++;
    if constexpr (std::same_as<T, Key>) {
      return KeyAt(index);
    } else if constexpr (std::same_as<T, int64_t>) {
      return ToInteger(word);
    } else if constexpr (std::same_as<T, double>) {
      return ToDouble(word);
    } else {
      return word;
    }
  }
  template <typename First, typename Second, typename... Rest>
  std::tuple<First, Second, Rest...> Take() {
    return {Take<First>(), Take<Second>(), Take<Rest>()...};
  }

  int64_t TakeIntegerIn(int64_t min, int64_t max, std::string_view error = {}) {
    return ToIntegerIn(Take<Bytes>(), min, max, error);
  }

  // Takes the next word if it is `option` in any letter case, and at least `values` more words follow it.
  bool TakeOption(std::string_view option, size_t values = 0) {
    const bool found = remaining() > values && EqualsIgnoreCase(words_[next_], option);
    next_ += found ? 1 : 0;
    return found;
  }

  // Takes one of two words, and says whether it was the first.
  bool TakeEither(std::string_view first, std::string_view second) {
    if (TakeOption(first)) return true;
    if (!TakeOption(second)) Fail(kSyntaxError);
    return false;
  }

  Words TakeWords(size_t count) {
    if (count > remaining()) Fail(kSyntaxError);
    next_ += count;
    return words_.subspan(next_ - count, count);
  }
  Words TakeRest() { return TakeWords(remaining()); }

  Bytes Peek() const {
    if (empty()) Fail(kSyntaxError);
    return words_[next_];
  }
  void ExpectEnd() const {
    if (!empty()) Fail(kSyntaxError);
  }

  Key KeyAt(size_t index) const {
    return hashes_ != nullptr && hashes_[index] != 0 ? Key(words_[index], hashes_[index]) : Key(words_[index]);
  }

 private:
  Words words_;
  const uint64_t* hashes_;
  size_t next_;
};

}  // namespace ketch
