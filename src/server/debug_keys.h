#pragma once

#include "ketch/dispatch/call.h"

namespace ketch {

// DEBUG OBJECT, SDSLEN and POPULATE. The arguments start after the subcommand.
void DebugObject(Call& call);
void DebugStringSizes(Call& call);
void DebugPopulate(Call& call);

}  // namespace ketch
