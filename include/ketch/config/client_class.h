#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "ketch/base/text.h"

namespace ketch {

enum class ClientClass : uint8_t { kNormal, kReplica, kSubscriber, kPrimary };

constexpr std::optional<ClientClass> FindClientClass(std::string_view name) {
  if (EqualsIgnoreCase(name, "normal")) return ClientClass::kNormal;
  if (EqualsIgnoreCase(name, "replica") || EqualsIgnoreCase(name, "slave")) return ClientClass::kReplica;
  if (EqualsIgnoreCase(name, "pubsub")) return ClientClass::kSubscriber;
  if (EqualsIgnoreCase(name, "master") || EqualsIgnoreCase(name, "primary")) return ClientClass::kPrimary;
  return std::nullopt;
}

// Zero is no limit.
struct OutputLimit {
  size_t hard_bytes = 0;
  size_t soft_bytes = 0;
  int64_t soft_seconds = 0;
};

}  // namespace ketch
