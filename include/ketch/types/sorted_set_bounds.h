#pragma once

#include <optional>
#include <string_view>

namespace ketch {

// The scores between two bounds, as ZRANGE BYSCORE spells them: "1.5", "(1.5" to leave the bound out, "-inf".
struct ScoreRange {
  struct Bound {
    double score;
    bool exclusive = false;
  };

  static std::optional<ScoreRange> Parse(std::string_view min, std::string_view max);

  bool StartsAfter(double score) const { return min.exclusive ? score <= min.score : score < min.score; }
  bool EndsBefore(double score) const { return max.exclusive ? score >= max.score : score > max.score; }

  Bound min;
  Bound max;
};

// The members between two bounds, as ZRANGE BYLEX spells them: "[a", "(a" to leave the bound out, "-" and "+".
struct LexRange {
  struct Bound {
    enum class Kind { kLowest, kInclusive, kExclusive, kHighest };

    // Negative if the bound is below `member`, and positive if above.
    int CompareTo(std::string_view member) const;

    Kind kind;
    std::string_view text;
  };

  static std::optional<LexRange> Parse(std::string_view min, std::string_view max);

  bool StartsAfter(std::string_view member) const;
  bool EndsBefore(std::string_view member) const;

  Bound min;
  Bound max;
};

}  // namespace ketch
