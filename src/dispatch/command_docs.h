#pragma once

#include <span>

#include "ketch/dispatch/command_table.h"
#include "ketch/resp/reply_writer.h"

namespace ketch {

// The reply to COMMAND DOCS. Null commands are left out.
void WriteDocs(ReplyWriter& reply, std::span<const RegisteredCommand* const> commands);

}  // namespace ketch
