#pragma once

#include <cstdint>
#include <optional>

#include "ketch/base/clock.h"
#include "ketch/base/random.h"
#include "ketch/cluster/topology.h"
#include "ketch/config/settings.h"

namespace ketch::cluster {

inline Security BusSecurityOf(const Settings& settings) {
  return settings.tls_cluster ? Security::kTls : Security::kPlain;
}

// The port to listen on. Throws OperatorError if there is no such port.
uint16_t BusPortOf(const Settings& settings);

// What the protocol must know of this node's data.
class DataAge {
 public:
  // How far it has come in the replication stream.
  virtual uint64_t offset() const = 0;

  // When a replica was last known to be in step with its primary, if it ever was.
  virtual std::optional<SteadyTime> last_in_step() const = 0;

 protected:
  ~DataAge() = default;
};

// What the parts of a Member share.
struct Context {
  Milliseconds node_timeout() const { return Milliseconds(settings.cluster_node_timeout); }

  // What has never happened is longer ago than any span.
  bool LongerAgo(std::optional<SteadyTime> time, Milliseconds span) const { return !time || now - *time > span; }

  Topology topology;
  const Settings& settings;
  const Clock& clock;
  Random& random;
  const DataAge& data;
  SteadyTime now = clock.SteadyNow();  // It stands still during a step.
  bool cluster_up = false;
};

}  // namespace ketch::cluster
