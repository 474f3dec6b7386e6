#include "ketch/hashing/key.h"

#include "ketch/base/random.h"
#include "ketch/hashing/murmur2.h"
#include "ketch/hashing/siphash.h"

namespace ketch {
namespace {

SipKey process_key = {SystemEntropy(), SystemEntropy()};
HashFunction selected = HashFunction::kSipHash;

}  // namespace

void SelectHashFunction(HashFunction function) { selected = function; }

void SeedHashFunction(uint64_t seed) { process_key = {seed, ~seed}; }

uint64_t HashKey(std::string_view bytes) {
  if (selected == HashFunction::kMurmur2) return MurmurHash2(bytes, process_key.low) & ~kSlotBitsOfHash;
  return SipHash<1, 3>::Of(bytes, process_key) & ~kSlotBitsOfHash;
}

}  // namespace ketch
