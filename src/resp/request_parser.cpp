#include "ketch/resp/request_parser.h"

#include <optional>
#include <utility>

#include "ketch/base/bytes.h"
#include "ketch/base/numbers.h"
#include "ketch/base/text.h"

namespace ketch {
namespace {

constexpr size_t kMaxLineSize = size_t{64} << 10;

bool IsLineEnd(const char* at) { return Load<uint16_t>(at) == Load<uint16_t>("\r\n"); }

}  // namespace

// Reads the pieces of an array request. Redis does not look at the byte after a CR or the two after a word, so neither
// may we refuse them; they only make the request not canonical.
class RequestParser::Scanner {
 public:
  enum class Line { kNumber, kNotANumber, kIncomplete, kTooBig };

  Scanner(std::string_view input, size_t position) : input_(input), position_(position) {}

  size_t position() const { return position_; }
  size_t left() const { return input_.size() - position_; }
  bool canonical() const { return canonical_; }

  // Takes a line such as "$5\r\n", whatever its first byte.
  [[gnu::always_inline]] Line TakeLine(int64_t& number) {
    if (left() >= 5) [[likely]] {
      const char* const digits = input_.data() + position_ + 1;
      if (IsDigit(digits[0]) && IsLineEnd(digits + 1)) {
        number = digits[0] - '0';
        position_ += 4;
        return Line::kNumber;
      }
      if (IsDigit(digits[0]) && digits[0] != '0' && IsDigit(digits[1]) && IsLineEnd(digits + 2)) {
        number = (digits[0] - '0') * 10 + (digits[1] - '0');
        position_ += 5;
        return Line::kNumber;
      }
    }
    const std::string_view rest(input_.data() + position_, left());
    const size_t end = rest.find('\r');
    if (end == std::string_view::npos) return rest.size() > kMaxLineSize ? Line::kTooBig : Line::kIncomplete;
    if (end + 1 == rest.size()) return Line::kIncomplete;
    const std::optional<int64_t> parsed = ParseInteger(rest.substr(1, end - 1));
    number = parsed.value_or(0);
    position_ += end;
    TakeLineEnd();
    return parsed ? Line::kNumber : Line::kNotANumber;
  }

  std::string_view TakeWord(size_t size) {
    const std::string_view word(input_.data() + position_, size);
    position_ += size;
    TakeLineEnd();
    return word;
  }

 private:
  void TakeLineEnd() {
    canonical_ &= IsLineEnd(input_.data() + position_);
    position_ += 2;
  }

  std::string_view input_;
  size_t position_;
  bool canonical_ = true;
};

RequestParser::Result RequestParser::Parse(std::string_view input, const ProtocolLimits& limits, WordList& list) {
  if (input.empty()) return {Status::kIncomplete};
  if (input.front() != '*') [[unlikely]] {
    return ParseInline(input, list);
  }
  // Views into a buffer that grows would dangle. So a request that comes in pieces is only checked, from where the
  // last piece ended, and its words are collected once it is whole.
  if (checked_size_ != 0) [[unlikely]] {
    const Result result = ParseArray(input, limits, [](std::string_view) {});
    if (result.status != Status::kComplete) return result;
  }
  const size_t earlier_words = list.words.size();
  const Result result =
      ParseArray(input, limits, [&](std::string_view word) { list.words.emplace_back(word.data(), word.size()); });
  if (result.status != Status::kComplete) list.words.resize(earlier_words);
  return result;
}

template <typename Keep>
RequestParser::Result RequestParser::ParseArray(std::string_view input, const ProtocolLimits& limits, Keep keep) {
  using Line = Scanner::Line;
  Scanner scanner(input, std::exchange(checked_size_, 0));
  int64_t words_left = words_left_;
  if (scanner.position() == 0) {
    const Line line = scanner.TakeLine(words_left);
    if (line == Line::kIncomplete) return {Status::kIncomplete};
    if (line == Line::kTooBig) return Refuse(Fault::kCountTooBig);
    if (line == Line::kNotANumber) return Refuse(Fault::kBadCount);
    if (words_left > limits.max_words)
      return Refuse(limits.unauthenticated ? Fault::kUnauthenticatedCount : Fault::kBadCount);
  }
  for (; words_left > 0; --words_left) {
    const size_t start = scanner.position();
    int64_t size = 0;
    const Line line = scanner.TakeLine(size);
    if (line == Line::kTooBig) return Refuse(Fault::kLengthTooBig);
    if (line != Line::kIncomplete) {
      if (input[start] != '$') {
        unexpected_ = input[start];
        return Refuse(Fault::kNotBulk);
      }
      if (line == Line::kNotANumber || size < 0) return Refuse(Fault::kBadLength);
      if (size > limits.max_word_size)
        return Refuse(limits.unauthenticated ? Fault::kUnauthenticatedLength : Fault::kBadLength);
    }
    if (line == Line::kIncomplete || scanner.left() < static_cast<size_t>(size) + 2) {
      checked_size_ = start;
      words_left_ = words_left;
      return {Status::kIncomplete};
    }
    keep(scanner.TakeWord(static_cast<size_t>(size)));
  }
  return {Status::kComplete, scanner.canonical(), scanner.position()};
}

std::optional<RequestParser::PartialWord> RequestParser::FindPartialWord(std::string_view input) const {
  if (checked_size_ == 0 || !input.starts_with('*')) return std::nullopt;
  Scanner scanner(input, checked_size_);
  int64_t size = 0;
  if (scanner.TakeLine(size) != Scanner::Line::kNumber || std::cmp_greater_equal(scanner.left(), size))
    return std::nullopt;
  return PartialWord{checked_size_, static_cast<size_t>(size), input.substr(scanner.position())};
}

RequestParser::Result RequestParser::ParseInline(std::string_view input, WordList& list) {
  const size_t end = input.find('\n', std::exchange(checked_size_, 0));
  if (end == std::string_view::npos) {
    if (input.size() > kMaxLineSize) return Refuse(Fault::kInlineTooBig);
    checked_size_ = input.size();
    return {Status::kIncomplete};
  }
  std::optional<std::vector<std::string>> words = SplitWords(input.substr(0, end));
  if (!words) return Refuse(Fault::kUnbalancedQuotes);
  for (std::string& word : *words) list.words.emplace_back(list.unquoted.emplace_front(std::move(word)));
  return {Status::kComplete, false, end + 1};
}

RequestParser::Result RequestParser::Refuse(Fault fault) {
  fault_ = fault;
  return {Status::kError};
}

std::string RequestParser::error() const {
  const auto reason = [this]() -> std::string {
    switch (fault_) {
      case Fault::kInlineTooBig:
        return "too big inline request";
      case Fault::kUnbalancedQuotes:
        return "unbalanced quotes in request";
      case Fault::kCountTooBig:
        return "too big mbulk count string";
      case Fault::kBadCount:
        return "invalid multibulk length";
      case Fault::kLengthTooBig:
        return "too big bulk count string";
      case Fault::kBadLength:
        return "invalid bulk length";
      case Fault::kUnauthenticatedCount:
        return "unauthenticated multibulk length";
      case Fault::kUnauthenticatedLength:
        return "unauthenticated bulk length";
      case Fault::kNotBulk:
        break;
    }
    return Concat({"expected '$', got '", {&unexpected_, 1}, "'"});
  };
  return "ERR Protocol error: " + reason();
}

}  // namespace ketch
