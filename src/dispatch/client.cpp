#include "ketch/dispatch/client.h"

#include "ketch/dispatch/dispatcher.h"

namespace ketch {

Client::Client(Dispatcher& dispatcher, Transport* transport, Role role)
    : id(dispatcher.NewClientId()),
      transport(transport),
      role(role),
      created(dispatcher.clock().Now()),
      last_active(created),
      dispatcher_(dispatcher) {
  dispatcher_.Register(*this);
}

Client::~Client() { dispatcher_.Unregister(*this); }

void Client::MoveTo(State state) {
  if (closing() && state <= state_) return;
  state_ = state;
  Wake();
}

}  // namespace ketch
