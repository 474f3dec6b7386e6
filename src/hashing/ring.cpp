#include "ketch/hashing/ring.h"

#include <algorithm>
#include <cstdint>
#include <tuple>
#include <vector>

#include "ketch/base/assert.h"
#include "ketch/hashing/murmur2.h"

namespace ketch {
namespace {

constexpr size_t kPointsPerNode = 160;
constexpr size_t kLoadPercent = 110;

struct RingPoint {
  uint64_t position;
  size_t node;
};

std::vector<RingPoint> BuildRing(std::span<const std::string_view> nodes) {
  std::vector<RingPoint> ring;
  for (size_t node = 0; node < nodes.size(); ++node) {
    uint64_t position = 0;
    for (size_t point = 0; point < kPointsPerNode; ++point) {
      position = MurmurHash2(nodes[node], position);
      ring.push_back({position, node});
    }
  }
  std::sort(ring.begin(), ring.end(), [&](const RingPoint& a, const RingPoint& b) {
    return std::tie(a.position, nodes[a.node]) < std::tie(b.position, nodes[b.node]);
  });
  return ring;
}

}  // namespace

// The runs stand at even distances around the ring, which spreads them better than hashing would. Each goes to the
// first node, clockwise, that has room.
std::array<size_t, kRunCount> PlaceRuns(std::span<const std::string_view> nodes) {
  KETCH_ASSERT(!nodes.empty());
  constexpr uint64_t kDistance = UINT64_MAX / kRunCount + 1;
  const std::vector<RingPoint> ring = BuildRing(nodes);
  const size_t capacity = (kRunCount * kLoadPercent + 100 * nodes.size() - 1) / (100 * nodes.size());

  std::vector<size_t> loads(nodes.size());
  std::array<size_t, kRunCount> placement{};
  for (size_t run = 0; run < kRunCount; ++run) {
    const auto behind = [&](const RingPoint& point) { return point.position < run * kDistance; };
    auto index = static_cast<size_t>(std::partition_point(ring.begin(), ring.end(), behind) - ring.begin());
    while (loads[ring[index % ring.size()].node] == capacity) ++index;
    placement[run] = ring[index % ring.size()].node;
    ++loads[placement[run]];
  }
  return placement;
}

}  // namespace ketch
