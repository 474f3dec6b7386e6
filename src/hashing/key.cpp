#include "ketch/hashing/key.h"

#include "ketch/base/random.h"
#include "ketch/hashing/murmur2.h"
#include "ketch/hashing/siphash.h"

namespace ketch {
namespace {

const SipKey kProcessKey = {SystemEntropy(), SystemEntropy()};
HashFunction selected = HashFunction::kSipHash;

}  // namespace

void SelectHashFunction(HashFunction function) { selected = function; }

uint64_t HashKey(std::string_view bytes) {
  if (selected == HashFunction::kMurmur2) return MurmurHash2(bytes, kProcessKey.low) & ~kSlotBitsOfHash;
  return SipHash<1, 3>::Of(bytes, kProcessKey) & ~kSlotBitsOfHash;
}

}  // namespace ketch
