#include "descriptor_limit.h"

#include <sys/resource.h>

#include <algorithm>

#include "ketch/net/listener.h"

namespace ketch {

size_t MakeRoomForClients(size_t count) {
  constexpr rlim_t kOwnFiles = 32;
  constexpr rlim_t kLinksAndHandshakes = 2 * Listener::kMostHandshakes;  // Good to have, but no condition.
  rlimit limit = {};
  getrlimit(RLIMIT_NOFILE, &limit);
  const rlimit raised = {std::min(count + kOwnFiles + kLinksAndHandshakes, limit.rlim_max), limit.rlim_max};
  if (raised.rlim_cur > limit.rlim_cur && setrlimit(RLIMIT_NOFILE, &raised) == 0) limit = raised;
  return std::min(count, std::max(limit.rlim_cur, kOwnFiles) - kOwnFiles);
}

}  // namespace ketch
