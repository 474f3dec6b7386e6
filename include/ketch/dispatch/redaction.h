#pragma once

#include <string_view>
#include <vector>

#include "ketch/dispatch/command_table.h"

namespace ketch {

// A request as others may see it, in MONITOR and SLOWLOG: "(redacted)" stands for each word that may be a secret.
std::vector<std::string_view> RedactedWords(const RegisteredCommand& command, Words words);

}  // namespace ketch
