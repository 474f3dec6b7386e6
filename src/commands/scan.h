#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "ketch/base/function_ref.h"
#include "ketch/dispatch/call.h"

namespace ketch {

// One call of SCAN, HSCAN, SSCAN or ZSCAN: its arguments and its reply.
class ScanPage {
 public:
  enum class Of { kKeys, kHash, kSet, kSortedSet };

  // Takes the cursor.
  explicit ScanPage(Call& call);

  // Redis reads the options only once it has found the key, and otherwise gives an empty last page.
  void TakeOptions(Of what);
  void ReplyEmpty();

  // Replies with a page. `step` advances a cursor as Dict::Scan does, and calls Wants for each item that it meets.
  void Reply(FunctionRef<uint64_t(uint64_t cursor)> step);

  // Counts an item as met, and says whether its name matches. Each word of a wanted item then goes to Add.
  bool Wants(std::string_view name);
  void Add(std::string_view word);

  std::optional<Bytes> pattern() const { return pattern_; }
  std::optional<Bytes> type() const { return type_; }
  bool with_values() const { return with_values_; }

 private:
  Call& call_;
  uint64_t cursor_;
  std::optional<Bytes> pattern_;
  std::optional<Bytes> type_;
  bool with_values_ = true;
  size_t count_ = 10;
  size_t met_ = 0;
  size_t words_ = 0;
};

}  // namespace ketch
