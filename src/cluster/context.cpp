#include "ketch/cluster/context.h"

#include <fmt/core.h>

#include "ketch/base/operator_error.h"

namespace ketch::cluster {

uint16_t BusPortOf(const Settings& settings) {
  if (settings.cluster_port != 0) return settings.cluster_port;
  constexpr int kHighestPort = UINT16_MAX - kBusPortDistance;
  const uint16_t port = settings.tls_cluster ? settings.tls_port : settings.port;
  if (port == 0 || port > kHighestPort) {
    throw OperatorError(fmt::format(
        "The cluster bus listens {} above '{}', which is {}. Choose a port from 1 to {}, or set cluster-port.",
        kBusPortDistance, settings.tls_cluster ? "tls-port" : "port", port, kHighestPort));
  }
  return static_cast<uint16_t>(port + kBusPortDistance);
}

}  // namespace ketch::cluster
