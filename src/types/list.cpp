#include "ketch/types/list.h"

#include <algorithm>
#include <limits>

#include "ketch/base/command_error.h"
#include "ketch/containers/sampling.h"

namespace ketch {
namespace {

constexpr size_t kUnlimited = std::numeric_limits<size_t>::max();

NodeLimit NodeLimitOf(const EncodingLimits& limits) {
  const int64_t setting = limits.list_max_listpack_size;
  if (setting < 0) return {.bytes = size_t{2048} << -std::max<int64_t>(setting, -5), .count = kUnlimited};
  return {.bytes = 8192, .count = std::max<size_t>(static_cast<size_t>(setting), 1)};
}

}  // namespace

List List::Clone() const {
  List copy;
  copy.chain_ = chain_.Clone();
  return copy;
}

size_t List::MemoryUsage(size_t samples) const {
  const size_t seen = samples == 0 ? node_count() : std::min(samples, node_count());
  size_t bytes = 0;
  for (size_t index = 0; index < seen; ++index) bytes += chain_.node(index).capacity();
  return Extrapolate(bytes, seen, node_count()) + (chain_.flat() ? 0 : node_count() * sizeof(Listpack));
}

IndexRange List::RangeAt(ListEnd end, size_t count) const {
  count = std::min(count, size());
  return {end == ListEnd::kLeft ? 0 : size() - count, count};
}

void List::MakeRoomFor(std::span<const std::string_view> texts, NodeLimit limit) {
  for (const std::string_view text : texts) {
    if (text.size() > kLongestElement) Fail("ERR Element too large");
  }
  if (!chain_.flat()) return;
  size_t bytes = empty() ? Listpack::kOverhead : node(0).bytes().size();
  for (const std::string_view text : texts) bytes += text.size();
  if (!limit.Allows(bytes, size() + texts.size())) chain_.Unflatten();
}

// Waiting for half of the limit keeps a list that hovers around it from changing its encoding with every command.
void List::FlattenIfSmall(NodeLimit limit) {
  if (chain_.flat() || node_count() != 1) return;
  (limit.count == kUnlimited ? limit.bytes : limit.count) /= 2;
  if (limit.Allows(node(0).bytes().size(), size())) chain_.Flatten();
}

void List::Push(ListEnd end, std::span<const std::string_view> texts, const EncodingLimits& limits) {
  const NodeLimit limit = NodeLimitOf(limits);
  MakeRoomFor(texts, limit);
  for (const std::string_view text : texts) chain_.Insert(end == ListEnd::kLeft ? 0 : size(), text, limit);
}

void List::Insert(size_t index, std::string_view text, const EncodingLimits& limits) {
  const NodeLimit limit = NodeLimitOf(limits);
  MakeRoomFor({&text, 1}, limit);
  chain_.Insert(index, text, limit);
}

void List::Replace(size_t index, std::string_view text, const EncodingLimits& limits) {
  const NodeLimit limit = NodeLimitOf(limits);
  MakeRoomFor({&text, 1}, limit);
  chain_.Replace(index, text, limit);
  FlattenIfSmall(limit);
}

void List::Erase(IndexRange range, const EncodingLimits& limits) {
  chain_.Erase(range);
  FlattenIfSmall(NodeLimitOf(limits));
}

size_t List::EraseEqual(std::string_view text, ListEnd end, size_t most, const EncodingLimits& limits) {
  const size_t erased = chain_.EraseEqual(text, AwayFrom(end), most);
  if (erased > 0) FlattenIfSmall(NodeLimitOf(limits));
  return erased;
}

void List::AppendNode(ListpackView node, const EncodingLimits& limits) {
  if (node.empty()) return;
  if (!empty() || !NodeLimitOf(limits).Allows(node.bytes().size(), node.size())) chain_.Unflatten();
  chain_.AppendNode(Listpack(node));
}

}  // namespace ketch
