#include "ketch/dispatch/key_spec.h"

#include <optional>

#include "ketch/base/numbers.h"
#include "ketch/base/text.h"

namespace ketch {
namespace {

std::optional<int64_t> FindFirst(const KeySpec& spec, Words words) {
  if (spec.keyword.empty()) return spec.begin;
  const int64_t count = std::ssize(words);
  const int64_t direction = spec.begin > 0 ? 1 : -1;
  for (int64_t index = spec.begin > 0 ? spec.begin : count + spec.begin; index > 0 && index < count - 1;
       index += direction) {
    if (EqualsIgnoreCase(words[static_cast<size_t>(index)], spec.keyword)) return index + 1;
  }
  return std::nullopt;
}

}  // namespace

bool FindKeys(const KeySpec& spec, Words words, KeyPositions& keys) {
  if (spec.kind == KeySpec::Kind::kNone || spec.kind == KeySpec::Kind::kUnknown) return true;
  const std::optional<int64_t> begin = FindFirst(spec, words);
  if (!begin) return true;

  const int64_t count = std::ssize(words);
  int64_t first = *begin;
  int64_t last = 0;
  // A list that runs to the end may be empty, as the sources of PFMERGE may.
  if (first >= count) return spec.kind == KeySpec::Kind::kRange && spec.last < 0 && first == count;
  if (spec.kind == KeySpec::Kind::kCounted) {
    const std::optional<int64_t> key_count = ParseInteger(words[static_cast<size_t>(first)]);
    if (!key_count || *key_count < 0 || *key_count >= count) return false;
    last = ++first + (*key_count - 1) * spec.step;
  } else if (spec.last >= 0) {
    last = first + spec.last;
  } else {
    last = (spec.limit == 0 ? count : first + (count - first) / spec.limit) + spec.last;
  }
  if (last >= count) return false;
  for (int64_t index = first; index <= last; index += spec.step)
    keys.push_back({static_cast<size_t>(index), spec.flags});
  return true;
}

}  // namespace ketch
