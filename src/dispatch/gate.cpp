#include "ketch/dispatch/gate.h"

#include "ketch/dispatch/client.h"
#include "ketch/dispatch/command_table.h"

namespace ketch {

EffectiveFlags::EffectiveFlags(const Client& client, const Request& request)
    : any(request.command->FlagsOf(request.words)), all(any) {
  if (!client.transaction || !request.command->Has(kRunsQueue)) return;
  // A script may have been loaded or replaced since its call was queued.
  for (const SavedRequest& saved : client.transaction->queue) {
    const Request queued = saved.view();
    const CommandFlags flags = queued.command->FlagsOf(queued.words);
    any |= flags;
    all &= flags;
  }
}

}  // namespace ketch
