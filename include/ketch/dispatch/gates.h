#pragma once

#include <cstdint>
#include <vector>

#include "ketch/dispatch/gate.h"

namespace ketch {

class ClientList;

// The gates that are up, in the order of their stages, and the clients that they have postponed.
class Gates {
 public:
  explicit Gates(const ClientList& clients) : clients_(clients) {}

  // Both do nothing the second time. Neither may be called from a gate's Check. Removing one retries the postponed.
  void Add(Gate& gate);
  void Remove(Gate& gate);
  void Set(Gate& gate, bool up) { up ? Add(gate) : Remove(gate); }
  const std::vector<Gate*>& up() const { return gates_; }

  void Postpone(Client& client);
  void RetryPostponed();
  size_t CountPostponed() const;

 private:
  const ClientList& clients_;
  std::vector<Gate*> gates_;
  std::vector<uint64_t> postponed_;
};

}  // namespace ketch
