#include "ketch/base/glob.h"

#include <algorithm>
#include <optional>

#include "ketch/base/text.h"

namespace ketch {
namespace {

class Pattern {
 public:
  Pattern(std::string_view text, LetterCase letter_case) : rest_(text), letter_case_(letter_case) {}

  bool empty() const { return rest_.empty(); }

  bool TakeStars() {
    const size_t stars = std::min(rest_.find_first_not_of('*'), rest_.size());
    rest_.remove_prefix(stars);
    return stars > 0;
  }

  // Takes one element that is not a star, and returns whether it matches `c`.
  bool TakeElement(char c) {
    if (TakeIf('?')) return true;
    if (TakeIf('[')) return TakeSet(Fold(c));
    if (rest_.size() >= 2) TakeIf('\\');
    return Take() == Fold(c);
  }

 private:
  char Fold(char c) const { return letter_case_ == LetterCase::kIgnore ? ToLower(c) : c; }

  char Take() {
    const char c = Fold(rest_.front());
    rest_.remove_prefix(1);
    return c;
  }

  bool TakeIf(char c) {
    if (!rest_.starts_with(c)) return false;
    rest_.remove_prefix(1);
    return true;
  }

  // A set that is never closed runs to the end of the pattern.
  bool TakeSet(char c) {
    const bool negated = TakeIf('^');
    bool found = false;
    while (!empty() && !TakeIf(']')) {
      const bool escaped = rest_.size() >= 2 && TakeIf('\\');
      const char first = Take();
      const char last = !escaped && rest_.size() >= 2 && TakeIf('-') ? Take() : first;
      found |= c >= std::min(first, last) && c <= std::max(first, last);
    }
    return found != negated;
  }

  std::string_view rest_;
  LetterCase letter_case_;
};

}  // namespace

// Every element but a star matches exactly one byte. So once the match has reached a star, no other choice for an
// earlier star can do better, and a mismatch only needs to let the latest star take one more byte.
bool GlobMatch(std::string_view pattern_text, std::string_view text, LetterCase letter_case) {
  Pattern pattern(pattern_text, letter_case);
  std::optional<Pattern> after_star;
  std::string_view text_after_star;
  while (!text.empty()) {
    if (pattern.TakeStars()) {
      if (pattern.empty()) return true;
      after_star = pattern;
      text_after_star = text;
    } else if (!pattern.empty() && pattern.TakeElement(text.front())) {
      text.remove_prefix(1);
    } else if (after_star) {
      pattern = *after_star;
      text_after_star.remove_prefix(1);
      text = text_after_star;
    } else {
      return false;
    }
  }
  pattern.TakeStars();
  return pattern.empty();
}

}  // namespace ketch
