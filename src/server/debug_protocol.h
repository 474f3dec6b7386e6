#pragma once

#include "ketch/dispatch/call.h"

namespace ketch {

// DEBUG PROTOCOL: a sample of each kind of reply, against which client libraries test their parsers.
void DebugProtocol(Call& call);

}  // namespace ketch
