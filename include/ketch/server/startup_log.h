#pragma once

#include <span>
#include <string>

#include "ketch/acl/user_lines.h"
#include "ketch/config/settings.h"

// What the log tells at the start. Test harnesses take words such as "error", "denied" and "not listening" in it for a
// failed start, so it has none of those.
namespace ketch {

// Where the settings came from, where the data goes, and what a crash would lose. `settings.dir` is absolute.
void LogConfigAndStorage(const Settings& settings);

// Who can connect, and where the status page is. `ips` are the addresses that the ports for clients are open on.
void LogAccess(const Settings& settings, const Users& users, std::span<const std::string> ips);

}  // namespace ketch
