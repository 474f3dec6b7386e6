#include "ketch/dispatch/gates.h"

#include <algorithm>
#include <utility>

#include "ketch/dispatch/client_list.h"

namespace ketch {

void Gates::Add(Gate& gate) {
  std::erase(gates_, &gate);
  const auto later =
      std::find_if(gates_.begin(), gates_.end(), [&](Gate* other) { return other->stage() > gate.stage(); });
  gates_.insert(later, &gate);
}

void Gates::Remove(Gate& gate) {
  if (std::erase(gates_, &gate) != 0) RetryPostponed();
}

void Gates::Postpone(Client& client) {
  postponed_.push_back(client.id);
  client.Suspend();
}

void Gates::RetryPostponed() {
  for (const uint64_t id : std::exchange(postponed_, {})) {
    if (Client* const client = clients_.Find(id)) client->Resume();
  }
}

size_t Gates::CountPostponed() const {
  return static_cast<size_t>(
      std::ranges::count_if(postponed_, [&](uint64_t id) { return clients_.Find(id) != nullptr; }));
}

}  // namespace ketch
