#include "ketch/dispatch/gate.h"

#include "ketch/dispatch/client.h"
#include "ketch/dispatch/command_table.h"

namespace ketch {

EffectiveFlags::EffectiveFlags(const Client& client, const Request& request) : any(request.command->flags), all(any) {
  if (client.transaction && request.command->name == "exec") {
    any |= client.transaction->flags;
    all &= ~client.transaction->lacked_flags;
  }
}

}  // namespace ketch
