#include "scan.h"

#include "ketch/base/glob.h"
#include "ketch/base/numbers.h"

namespace ketch {
namespace {

uint64_t ToCursor(Bytes word) {
  word = UpToNul(word);
  while (!word.empty() && IsSpace(word.front())) word.remove_prefix(1);
  if (word.starts_with('+')) word.remove_prefix(1);
  const std::optional<uint64_t> cursor = ParseUnsigned(word);
  if (!cursor) Fail("ERR invalid cursor");
  return *cursor;
}

}  // namespace

ScanPage::ScanPage(Call& call) : call_(call), cursor_(ToCursor(call.args.Take<Bytes>())) {}

void ScanPage::TakeOptions(Of what) {
  Arguments& args = call_.args;
  while (!args.empty()) {
    if (args.TakeOption("COUNT", 1)) {
      const auto count = args.Take<int64_t>();
      if (count < 1) Fail(kSyntaxError);
      count_ = static_cast<size_t>(count);
    } else if (args.TakeOption("MATCH", 1)) {
      pattern_ = args.Take<Bytes>();
    } else if (what == Of::kKeys && args.TakeOption("TYPE", 1)) {
      type_ = args.Take<Bytes>();
    } else if (args.TakeOption("NOVALUES")) {
      if (what != Of::kHash) Fail("ERR NOVALUES option can only be used in HSCAN");
      with_values_ = false;
    } else if (what == Of::kSortedSet && args.TakeOption("NOSCORES")) {
      with_values_ = false;
    } else {
      Fail(kSyntaxError);
    }
  }
}

void ScanPage::ReplyEmpty() {
  Reply([](uint64_t) { return uint64_t{0}; });
}

void ScanPage::Reply(FunctionRef<uint64_t(uint64_t)> step) {
  constexpr size_t kBucketsPerItem = 10;  // Bounds the work in a sparse table.
  ReplyWriter& reply = call_.reply;
  reply.Array(2);
  const ReplyWriter::Mark start = reply.mark();
  size_t steps = 0;
  do {
    cursor_ = step(cursor_);
  } while (cursor_ != 0 && met_ < count_ && ++steps / kBucketsPerItem < count_);
  reply.InsertHeader(start, &ReplyWriter::Array, words_);
  reply.InsertBulk(start, NumberText(cursor_));
}

bool ScanPage::Wants(std::string_view name) {
  ++met_;
  return !pattern_ || GlobMatch(*pattern_, name);
}

void ScanPage::Add(std::string_view word) {
  ++words_;
  call_.reply.Bulk(word);
}

}  // namespace ketch
