#include "ketch/types/sorted_set_bounds.h"

#include "ketch/base/numbers.h"
#include "ketch/base/text.h"

namespace ketch {
namespace {

using LexKind = LexRange::Bound::Kind;

std::optional<ScoreRange::Bound> ParseScoreBound(std::string_view text) {
  const bool exclusive = text.starts_with('(');
  const std::optional<double> score = ParseDoubleBound(text.substr(exclusive ? 1 : 0));
  if (!score) return std::nullopt;
  return ScoreRange::Bound{*score, exclusive};
}

std::optional<LexRange::Bound> ParseLexBound(std::string_view text) {
  if (text.starts_with('[')) return LexRange::Bound{LexKind::kInclusive, text.substr(1)};
  if (text.starts_with('(')) return LexRange::Bound{LexKind::kExclusive, text.substr(1)};
  text = UpToNul(text);
  if (text == "-") return LexRange::Bound{LexKind::kLowest};
  if (text == "+") return LexRange::Bound{LexKind::kHighest};
  return std::nullopt;
}

template <typename Range, typename Bound>
std::optional<Range> RangeOf(const std::optional<Bound>& min, const std::optional<Bound>& max) {
  if (!min || !max) return std::nullopt;
  return Range{*min, *max};
}

}  // namespace

std::optional<ScoreRange> ScoreRange::Parse(std::string_view min, std::string_view max) {
  return RangeOf<ScoreRange>(ParseScoreBound(min), ParseScoreBound(max));
}

std::optional<LexRange> LexRange::Parse(std::string_view min, std::string_view max) {
  return RangeOf<LexRange>(ParseLexBound(min), ParseLexBound(max));
}

int LexRange::Bound::CompareTo(std::string_view member) const {
  if (kind == Kind::kLowest) return -1;
  return kind == Kind::kHighest ? 1 : text.compare(member);
}

bool LexRange::StartsAfter(std::string_view member) const {
  const int order = min.CompareTo(member);
  return order > 0 || (order == 0 && min.kind == LexKind::kExclusive);
}

bool LexRange::EndsBefore(std::string_view member) const {
  const int order = max.CompareTo(member);
  return order < 0 || (order == 0 && max.kind == LexKind::kExclusive);
}

}  // namespace ketch
