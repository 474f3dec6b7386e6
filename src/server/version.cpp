#include "ketch/server/version.h"

namespace ketch {

std::string_view KetchVersion() { return KETCH_VERSION; }

}  // namespace ketch
