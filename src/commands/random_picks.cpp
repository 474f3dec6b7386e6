#include "random_picks.h"

#include <algorithm>
#include <cstdlib>

namespace ketch {

RandomPicks::RandomPicks(Call& call, std::string_view pair_option)
    : call_(call),
      count_(call.args.TakeIntegerIn(-kMaxInteger, kMaxInteger)),
      with_pairs_(!pair_option.empty() && call.args.TakeOption(pair_option)) {
  call.args.ExpectEnd();
  if (with_pairs_ && std::abs(count_) > kMaxInteger / 2) Fail("ERR value is out of range");
}

void RandomPicks::Reply(size_t size, FunctionRef<void(size_t)> sample, FunctionRef<void()> pick) const {
  constexpr std::string_view kTooLarge = "ERR value is out of range: the reply would exceed proto-max-bulk-len";
  constexpr size_t kBytesAssumedPerItem = 32;
  ReplyWriter& reply = call_.reply;
  const bool repeats = count_ < 0 && size > 0;
  const auto asked = static_cast<size_t>(std::abs(count_));
  const size_t count = repeats ? asked : std::min(asked, size);
  if (repeats && count > call_.MaxStringSize() / kBytesAssumedPerItem) Fail(kTooLarge);

  with_pairs_ ? reply.PairArray(count) : reply.Array(count);
  if (count == 0) return;
  if (!repeats) return sample(count);
  const ReplyWriter::Mark start = reply.mark();
  for (size_t i = 0; i < count; ++i) {
    pick();
    if (reply.SizeSince(start) > call_.MaxStringSize()) Fail(kTooLarge);
  }
}

}  // namespace ketch
