#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "ketch/base/clock.h"

namespace ketch {

// The line before each frame's commands. Redis takes it for an annotation and skips it.
//
//   #K1 00000000001b 018bcfe56800 89e1d5bd0c4f6c3a 5d1b7c02\r\n
//    |  payload size  Unix ms     payload's CRC64  low half of the CRC64 of the line up to here
//    format version
//
// The width is fixed and the line checks itself, so a damaged size is never taken for a frame that was cut short.
struct FrameLine {
  static constexpr size_t kSize = 57;

  static FrameLine For(std::string_view payload, Time time);

  // Returns nothing unless `text` begins with exactly what Encode gives for some line.
  static std::optional<FrameLine> Decode(std::string_view text);

  // Whether a line could begin with `text`, which is shorter than one.
  static bool CouldBeginWith(std::string_view text);

  // Whether `text` begins like the line of another version of the format.
  static bool IsOfAnotherVersion(std::string_view text);

  std::string Encode() const;
  bool Matches(std::string_view payload) const;

  uint64_t payload_size = 0;
  Time time;
  uint64_t payload_crc = 0;
};

// The whole payload of a frame that says that the log leaves out something that was done, as a script can make it. The
// commands after it may fail on replay without anything being damaged.
inline constexpr std::string_view kInexactNote = "#INEXACT\r\n";

}  // namespace ketch
