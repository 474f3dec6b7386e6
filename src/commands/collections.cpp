#include "collections.h"

#include <algorithm>
#include <vector>

#include "ketch/types/list.h"
#include "ketch/types/sorted_set.h"

namespace ketch {

size_t TakeCount(Arguments& args, std::string_view error) {
  return static_cast<size_t>(args.TakeIntegerIn(0, kMaxInteger, error));
}

size_t TakeLimit(Arguments& args, std::string_view error) {
  const size_t limit = TakeCount(args, error);
  return limit == 0 ? SIZE_MAX : limit;
}

size_t TakeIntersectionLimit(Arguments& args) {
  size_t limit = SIZE_MAX;
  while (args.TakeOption("LIMIT", 1)) limit = TakeLimit(args, "ERR LIMIT can't be negative");
  args.ExpectEnd();
  return limit;
}

size_t TakeKeyCount(Arguments& args) {
  return static_cast<size_t>(args.TakeIntegerIn(1, kMaxInteger, "ERR numkeys should be greater than 0"));
}

IndexRange ClampRange(int64_t start, int64_t stop, size_t size) {
  const auto length = static_cast<int64_t>(size);
  start = std::max<int64_t>(start < 0 ? start + length : start, 0);
  stop = std::min(stop < 0 ? stop + length : stop, length - 1);
  if (start > stop) return {};
  return {static_cast<size_t>(start), static_cast<size_t>(stop - start + 1)};
}

IndexRange Narrow(IndexRange range, Direction direction, size_t offset, int64_t count) {
  if (offset >= range.count) return {};
  const size_t kept = std::min(range.count - offset, count < 0 ? SIZE_MAX : static_cast<size_t>(count));
  return {direction == Direction::kForward ? range.first + offset : range.end() - offset - kept, kept};
}

MultiPop MultiPop::Take(Arguments& args, std::string_view front, std::string_view back) {
  MultiPop pop = {.keys = args.TakeWords(TakeKeyCount(args)), .from_front = args.TakeEither(front, back)};
  if (args.TakeOption("COUNT", 1)) {
    pop.count = static_cast<size_t>(args.TakeIntegerIn(1, kMaxInteger, "ERR count should be greater than 0"));
  }
  args.ExpectEnd();
  return pop;
}

void AwaitKeys(Call& call, Words keys, ValueType type, std::optional<Milliseconds> timeout) {
  if (!call.CanBlock()) return call.reply.NullArray();
  call.Block({.keys = keys, .type = type, .timeout = timeout});
}

void ReplyElements(ReplyWriter& reply, const List& list, IndexRange range, Direction direction) {
  reply.Array(range.count);
  list.Walk(range, direction, [&](Element element) {
    reply.Bulk(element.text());
    return true;
  });
}

void ReplyMembers(ReplyWriter& reply, const SortedSet& set, IndexRange ranks, Direction direction, bool with_scores) {
  with_scores ? reply.PairArray(ranks.count) : reply.Array(ranks.count);
  set.Walk(ranks, direction, [&](Element member, double score) { ReplyMember(reply, member, score, with_scores); });
}

void ReplyMember(ReplyWriter& reply, Element member, double score, bool with_score) {
  if (with_score) reply.Pair();
  reply.Bulk(member.text());
  if (with_score) reply.Double(score);
}

void StateEffectInBatches(Call& call, std::string_view command, Bytes key, std::span<const std::string> elements) {
  constexpr size_t kBatchSize = 1024;  // It is even, so pairs stay together.
  for (size_t first = 0; first < elements.size(); first += kBatchSize) {
    const auto batch = elements.subspan(first, std::min(kBatchSize, elements.size() - first));
    std::vector<Bytes> words = {command, key};
    words.insert(words.end(), batch.begin(), batch.end());
    call.StateEffect(words);
  }
}

void StateSortedSet(Call& call, Key key) {
  if (!call.effects_wanted()) return;
  call.StateEffect({"DEL", key.name});
  const Entry* const entry = call.db.Inspect(key);
  if (entry == nullptr) return;
  std::vector<std::string> pairs;
  entry->object<SortedSet>().ForEach([&](Element member, double score) {
    pairs.emplace_back(NumberText(score).view());
    pairs.push_back(member.ToString());
  });
  StateEffectInBatches(call, "ZADD", key.name, pairs);
}

}  // namespace ketch
