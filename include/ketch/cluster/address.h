#pragma once

#include <cstdint>
#include <string>

#include "ketch/base/network.h"

namespace ketch::cluster {

// By default a node's bus listens this far above its port for clients.
inline constexpr uint16_t kBusPortDistance = 10000;

// Where a node is to be found. A port is 0 if it has none of that kind.
struct Address {
  bool operator==(const Address&) const = default;

  uint16_t& ClientPort(Security security) { return security == Security::kTls ? tls_port : port; }
  uint16_t ClientPort(Security security) const { return security == Security::kTls ? tls_port : port; }

  std::string ip;  // Empty while it is not known.
  uint16_t port = 0;
  uint16_t tls_port = 0;
  uint16_t bus_port = 0;
};

}  // namespace ketch::cluster
