#include "ketch/cluster/bus_codec.h"

#include <concepts>
#include <cstdint>

#include <fmt/core.h>

#include "ketch/config/node_names.h"

namespace ketch::cluster {
namespace {

constexpr std::string_view kSignature = "RCmb";
constexpr uint16_t kBusVersion = 1;
constexpr size_t kPrefixSize = 16;
constexpr size_t kHeaderSize = 2256;
constexpr size_t kRumourSize = 104;
constexpr size_t kIpSize = kLongestNodeIp + 1;
constexpr size_t kReservedSize = 30;
constexpr size_t kExtensionHeaderSize = 8;
constexpr size_t kExtensionAlignment = 8;
constexpr size_t kMostExtensionBytes = size_t{1} << 20;

}  // namespace ketch::cluster
