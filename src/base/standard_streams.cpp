#include "ketch/base/standard_streams.h"

#include <fcntl.h>
#include <unistd.h>

namespace ketch {

void OccupyStandardStreams() {
  // A new descriptor is always the lowest that is free.
  int descriptor = 0;
  do {
    descriptor = open("/dev/null", O_RDWR);
  } while (descriptor >= 0 && descriptor <= STDERR_FILENO);
  if (descriptor >= 0) close(descriptor);
}

}  // namespace ketch
