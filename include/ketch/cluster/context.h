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
  // How far it has come in the history of this shard's primary. It is 0 for data of any other history.
  virtual uint64_t offset() const = 0;

  // False for a replica that has yet to get this shard's data.
  virtual bool holds_shard() const = 0;

  // Whether a replica is applying its primary's stream now.
  virtual bool streaming() const = 0;

  // Whether a primary has keys on their way to another node, which it has yet to delete.
  virtual bool keys_in_flight() const = 0;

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
