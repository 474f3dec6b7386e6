#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <string_view>

#include "ketch/hashing/key_slot.h"

namespace ketch {

// Slots are placed in runs, which keeps the slot map that clients fetch short.
inline constexpr size_t kSlotsPerRun = 32;
inline constexpr size_t kRunCount = kSlotCount / kSlotsPerRun;

// For each run, the index of its node. It is consistent hashing with bounded loads: no node gets more than 1.1 times
// the fair share, rounded up, and one that joins or leaves moves little else. The result depends only on the set of
// names, which must be distinct and not empty. Every version of Ketch must give the same one.
std::array<size_t, kRunCount> PlaceRuns(std::span<const std::string_view> nodes);

}  // namespace ketch
