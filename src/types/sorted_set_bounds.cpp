#include "ketch/types/sorted_set_bounds.h"

#include <charconv>
#include <cmath>
#include <cstdlib>
#include <string>

namespace ketch {
namespace {

using LexKind = LexRange::Bound::Kind;

std::string_view UpToZeroByte(std::string_view text) { return text.substr(0, text.find('\0')); }

std::optional<ScoreRange::Bound> ParseScoreBound(std::string_view text) {
  const bool exclusive = text.starts_with('(');
  const std::optional<double> score = ParseLooseScore(text.substr(exclusive ? 1 : 0));
  if (!score) return std::nullopt;
  return ScoreRange::Bound{*score, exclusive};
}

std::optional<LexRange::Bound> ParseLexBound(std::string_view text) {
  if (text.starts_with('[')) return LexRange::Bound{LexKind::kInclusive, text.substr(1)};
  if (text.starts_with('(')) return LexRange::Bound{LexKind::kExclusive, text.substr(1)};
  if (UpToZeroByte(text) == "-") return LexRange::Bound{LexKind::kLowest};
  if (UpToZeroByte(text) == "+") return LexRange::Bound{LexKind::kHighest};
  return std::nullopt;
}

template <typename Range, typename Bound>
std::optional<Range> RangeOf(const std::optional<Bound>& min, const std::optional<Bound>& max) {
  if (!min || !max) return std::nullopt;
  return Range{*min, *max};
}

}  // namespace

std::optional<double> ParseLooseScore(std::string_view text) {
  text = UpToZeroByte(text);
  if (text.empty()) return 0;
  if (text.starts_with('+') && text.size() > 1 && text[1] != '-') text.remove_prefix(1);
  double score = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), score);
  if (end != text.end() || std::isnan(score)) return std::nullopt;
  return error == std::errc() ? score : std::strtod(std::string(text).c_str(), nullptr);
}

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
