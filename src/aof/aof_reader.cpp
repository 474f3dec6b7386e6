#include "ketch/aof/aof_reader.h"

#include <algorithm>
#include <array>

#include "ketch/aof/aof_frame.h"
#include "ketch/base/numbers.h"
#include "ketch/base/text.h"
#include "ketch/rdb/damage.h"

namespace ketch {
namespace {

constexpr std::string_view kTimestampMark = "#TS:";

// Where the file ends, not counting a final run of two or more zeros.
uint64_t WrittenEnd(const File& file, uint64_t begin, uint64_t size) {
  std::array<char, 4096> block{};
  uint64_t end = size;
  for (size_t kept = 0; kept == 0 && end > begin; end += kept) {
    const size_t count = std::min(block.size(), end - begin);
    end -= count;
    kept = std::string_view(block.data(), file.Read(end, {block.data(), count})).find_last_not_of('\0') + 1;
  }
  return size - end >= 2 ? end : size;
}

// Finds where plain commands end. Unlike the parser for clients, it accepts only the exact form that a server writes.
// Each step returns false if the text ends first.
class CommandScanner {
 public:
  CommandScanner(std::string_view text, uint64_t file_offset) : text_(text), file_offset_(file_offset) {}

  size_t position() const { return position_; }

  // Moves past one command, or past a transaction from its MULTI to its EXEC.
  bool SkipUnit() {
    if (!SkipCommand()) return false;
    if (!EqualsIgnoreCase(name_, "multi")) return true;
    while (!EqualsIgnoreCase(name_, "exec")) {
      if (!SkipCommand()) return false;
    }
    return true;
  }

  bool ReadNumber(std::string_view mark, uint64_t& number) {
    constexpr size_t kMaxDigits = 15;
    if (!Expect(mark)) return false;
    const size_t first = position_;
    for (number = 0; position_ < text_.size() && IsDigit(text_[position_]); ++position_) {
      if (position_ - first == kMaxDigits || (position_ > first && number == 0)) Fail();
      number = number * 10 + static_cast<uint64_t>(text_[position_] - '0');
    }
    if (position_ == first && position_ < text_.size()) Fail();
    return Expect("\r\n");
  }

 private:
  bool SkipCommand() {
    uint64_t count = 0;
    if (!ReadNumber("*", count)) return false;
    if (count == 0) Fail();
    for (uint64_t i = 0, size = 0; i < count; ++i) {
      if (!ReadNumber("$", size) || size > text_.size() - position_) return false;
      if (i == 0) name_ = text_.substr(position_, size);
      position_ += size;
      if (!Expect("\r\n")) return false;
    }
    return true;
  }

  bool Expect(std::string_view wanted) {
    for (const char byte : wanted) {
      if (position_ == text_.size()) return false;
      if (text_[position_] != byte) Fail();
      ++position_;
    }
    return true;
  }

  [[noreturn]] void Fail() const {
    throw Damage(file_offset_ + position_, "the bytes are neither a frame nor a command");
  }

  std::string_view text_;
  uint64_t file_offset_;
  size_t position_ = 0;
  std::string_view name_;
};

bool HoldsFrameLine(std::string_view text) {
  for (size_t at = text.find("\n#"); at != std::string_view::npos; at = text.find("\n#", at + 1)) {
    if (FrameLine::Decode(text.substr(at + 1))) return true;
  }
  return false;
}

}  // namespace

AofReader::AofReader(const File& file, uint64_t begin)
    : file_size_(file.Size()), window_(file, begin, WrittenEnd(file, begin, file_size_)) {}

std::optional<AofRecord> AofReader::Next() {
  while (true) {
    const std::string_view text = window_.Peek(FrameLine::kSize);
    if (text.empty() || (window_.remaining() == 1 && text[0] == '\0')) return std::nullopt;
    if (text[0] != '#') return ReadPlainCommands();
    if (!text.starts_with(kTimestampMark.substr(0, 2))) return ReadFrame(text);
    if (!SkipTimestamp(text)) return std::nullopt;
  }
}

std::optional<AofRecord> AofReader::ReadFrame(std::string_view text) {
  const uint64_t start = offset();
  const std::optional<FrameLine> line = FrameLine::Decode(text);
  if (!line) {
    if (FrameLine::CouldBeginWith(text)) return std::nullopt;
    throw Damage(start, FrameLine::IsOfAnotherVersion(text)
                            ? "the frame is damaged, or in a newer format than this Ketch reads"
                            : "the line that begins a frame is damaged");
  }
  const size_t size = FrameLine::kSize + line->payload_size;
  if (size > window_.remaining()) return std::nullopt;
  const std::string_view payload = window_.Peek(size).substr(FrameLine::kSize, line->payload_size);
  if (!line->Matches(payload)) throw Damage(start, "the frame's checksum does not match its commands");
  window_.Skip(size);
  const std::string_view note = payload.substr(0, payload.starts_with('#') ? payload.find('\n') + 1 : 0);
  return AofRecord{
      .commands = payload.substr(note.size()), .offset = start, .framed = true, .time = line->time, .note = note};
}

std::optional<AofRecord> AofReader::ReadPlainCommands() {
  const uint64_t start = offset();
  std::string_view text = window_.Peek(1);
  CommandScanner scanner(text, start);
  while (!scanner.SkipUnit()) {
    if (text.size() == window_.remaining()) {
      if (HoldsFrameLine(text)) throw Damage(start, "a command's length runs over the frames after it");
      return std::nullopt;
    }
    text = window_.Peek(2 * text.size());
    scanner = CommandScanner(text, start);
  }

  // More units join the record while they are sound. Any other waits for the next call, so that offset() reaches it.
  size_t size = scanner.position();
  try {
    while (text.substr(size).starts_with('*') && scanner.SkipUnit()) size = scanner.position();
  } catch (const Damage&) {
  }
  window_.Skip(size);
  return AofRecord{.commands = text.substr(0, size), .offset = start, .framed = false, .time = timestamp_};
}

bool AofReader::SkipTimestamp(std::string_view text) {
  CommandScanner scanner(text, offset());
  uint64_t seconds = 0;
  if (!scanner.ReadNumber(kTimestampMark, seconds)) return false;
  timestamp_ = Time(Seconds(seconds));
  window_.Skip(scanner.position());
  return true;
}

}  // namespace ketch
