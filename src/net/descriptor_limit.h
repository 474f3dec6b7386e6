#pragma once

#include <cstddef>

namespace ketch {

// Raises the process's limit on open files as far as this many clients need, or as far as it can. Returns how many of
// them fit beside the server's own files.
size_t MakeRoomForClients(size_t count);

}  // namespace ketch
