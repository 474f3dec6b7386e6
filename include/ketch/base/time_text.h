#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "ketch/base/clock.h"

namespace ketch {

// "2026-03-01T12:30:05.250Z".
std::string FormatTime(Time time);

// Reads that form, in which the fraction and the Z are optional and the T may be a space, or Unix seconds with an
// optional fraction. All are UTC.
std::optional<Time> ParseTime(std::string_view text);

}  // namespace ketch
