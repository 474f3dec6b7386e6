#pragma once

#include <cstdint>
#include <ostream>
#include <string>
#include <string_view>
#include <vector>

#include <gmock/gmock.h>

namespace ketch {

// A decoded reply in either protocol. `kind` is its first byte, except that every null has '_'.
struct Reply {
  // Decodes and removes the first reply. If `bytes` is empty, so is the result's `raw`.
  static Reply Take(std::string_view& bytes);

  int64_t integer() const { return std::stoll(text); }

  // The elements' texts, with "(nil)" for a null.
  std::vector<std::string> texts() const;

  char kind = 0;
  std::string text;
  std::vector<Reply> elements;  // A map's keys and values alternate.
  std::string raw;
};

std::ostream& operator<<(std::ostream& out, const Reply& reply);

using ReplyMatcher = testing::Matcher<const Reply&>;

ReplyMatcher IsOk();
ReplyMatcher IsStatus(std::string_view text);
ReplyMatcher IsError(std::string_view beginning);
ReplyMatcher IsInteger(int64_t value);
ReplyMatcher IsBulk(std::string_view bytes);
ReplyMatcher IsNil();
ReplyMatcher IsSilence();                    // No reply has come.
ReplyMatcher IsRaw(std::string_view bytes);  // For the exact shape.

// An aggregate of any kind.
ReplyMatcher IsArray(const std::vector<ReplyMatcher>& elements);
ReplyMatcher IsTexts(const std::vector<std::string>& texts);
ReplyMatcher IsTextsInAnyOrder(const std::vector<std::string>& texts);

}  // namespace ketch
