#pragma once

#include <cstddef>
#include <string_view>

#include "ketch/base/function_ref.h"
#include "ketch/dispatch/call.h"

namespace ketch {

// The "count [WITHVALUES]" of HRANDFIELD, SRANDMEMBER and ZRANDMEMBER. A negative count allows repeats.
class RandomPicks {
 public:
  // `pair_option` is the word that asks for pairs, if the command has one.
  explicit RandomPicks(Call& call, std::string_view pair_option = {});

  bool with_pairs() const { return with_pairs_; }

  // Replies for a collection of `size`. `sample` writes that many different items, and `pick` any one item. A reply
  // with repeats is the only one that the data does not bound, so it is refused beyond proto-max-bulk-len.
  void Reply(size_t size, FunctionRef<void(size_t count)> sample, FunctionRef<void()> pick) const;

 private:
  Call& call_;
  int64_t count_;
  bool with_pairs_;
};

}  // namespace ketch
