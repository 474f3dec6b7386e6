#pragma once

#include "ketch/dispatch/client.h"

namespace ketch {

// The two ends of a connected socket, as CLIENT LIST shows them.
Transport::Description DescribeSocket(int descriptor);

}  // namespace ketch
