// An RDB file gives the same data or the same refusal whether it comes whole or in pieces.

#include <string>
#include <vector>

#include "fuzz/fuzz_target.h"
#include "ketch/base/log.h"
#include "ketch/persistence/digest.h"
#include "ketch/rdb/damage.h"
#include "ketch/rdb/rdb_loader.h"

namespace ketch {
namespace {

std::string Load(std::string_view file, size_t piece_size, bool tight) {
  FuzzedData data(tight);
  data.keyspace.set_expiry_mode(ExpiryMode::kIgnore);
  RdbLoader loader(data.keyspace, {.size = file.size(), .drop_unsupported = true});
  try {
    while (!loader.parser().done()) {
      const std::string_view piece =
          file.substr(loader.parser().offset(), std::max(piece_size, loader.parser().wanted()));
      const std::vector<char> copy(piece.begin(), piece.end());  // So that ASan sees any later use.
      loader.Consume({copy.data(), copy.size()});
    }
  } catch (const Damage&) {
    return "refused";
  }
  return DigestOfData(data.keyspace);
}

}  // namespace

void Fuzz(uint8_t variant, std::string_view input) {
  SetLogLevel(LogLevel::kNothing);
  KETCH_ASSERT(Load(input, input.size(), false) == Load(input, variant, true));
}

}  // namespace ketch
