#pragma once

#include <string>
#include <string_view>

#include "ketch/dispatch/client.h"
#include "ketch/dispatch/watched_keys.h"

namespace ketch {

// The letters of CLIENT LIST's `flags` and `capa`, with those that only Redis or Valkey can give a client.
inline constexpr std::string_view kClientFlags = "OSMPxbtRBdcuAUreTIiEN";
inline constexpr std::string_view kClientCapabilities = "r";

std::string FlagsOf(const WatchedKeys& watched, const Client& client);
std::string CapabilitiesOf(const Client& client);

}  // namespace ketch
