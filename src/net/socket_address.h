#pragma once

#include "ketch/dispatch/client.h"

namespace ketch {

// The two ends of a connected socket, as CLIENT LIST shows them.
Transport::Description DescribeSocket(int descriptor);

// The same without ports. They are empty if the socket is not connected.
std::string PeerIp(int descriptor);
std::string LocalIp(int descriptor);

// A Unix socket refuses these, and does not need them.
void SendWithoutDelay(int descriptor);

// Has the kernel probe a peer that is silent for this long, and give up after as long again. Zero leaves that off.
void KeepAlive(int descriptor, int seconds);

}  // namespace ketch
