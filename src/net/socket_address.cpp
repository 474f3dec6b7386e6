#include "socket_address.h"

#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <algorithm>
#include <array>

#include "ketch/base/text.h"

namespace ketch {
namespace {

struct Address {
  Address(int descriptor, int (*ask)(int, sockaddr*, socklen_t*)) { ask(descriptor, generic(), &size); }

  sockaddr* generic() { return reinterpret_cast<sockaddr*>(&storage); }

  std::string ToString() {
    if (storage.ss_family == AF_UNIX) return Concat({reinterpret_cast<sockaddr_un*>(&storage)->sun_path, ":0"});
    std::array<char, NI_MAXHOST> host;
    std::array<char, NI_MAXSERV> port;
    if (getnameinfo(generic(), size, host.data(), host.size(), port.data(), port.size(),
                    NI_NUMERICHOST | NI_NUMERICSERV) != 0)
      return "?:0";
    return storage.ss_family == AF_INET6 ? Concat({"[", host.data(), "]:", port.data()})
                                         : Concat({host.data(), ":", port.data()});
  }

  std::string Ip() {
    std::array<char, NI_MAXHOST> host;
    return getnameinfo(generic(), size, host.data(), host.size(), nullptr, 0, NI_NUMERICHOST) == 0 ? host.data() : "";
  }

  sockaddr_storage storage = {};
  socklen_t size = sizeof storage;
};

void SetSocketOption(int descriptor, int level, int name, int value) {
  setsockopt(descriptor, level, name, &value, sizeof value);
}

}  // namespace

Transport::Description DescribeSocket(int descriptor) {
  Address local(descriptor, getsockname);
  const bool unix_socket = local.storage.ss_family == AF_UNIX;
  return {unix_socket ? local.ToString() : Address(descriptor, getpeername).ToString(), local.ToString(), descriptor,
          unix_socket};
}

std::string PeerIp(int descriptor) { return Address(descriptor, getpeername).Ip(); }
std::string LocalIp(int descriptor) { return Address(descriptor, getsockname).Ip(); }

void SendWithoutDelay(int descriptor) { SetSocketOption(descriptor, IPPROTO_TCP, TCP_NODELAY, 1); }

void KeepAlive(int descriptor, int seconds) {
  constexpr int kProbes = 3;
  constexpr int kKernelMaximum = 32767;
  if (seconds == 0) return;
  seconds = std::min(seconds, kKernelMaximum);
  SetSocketOption(descriptor, SOL_SOCKET, SO_KEEPALIVE, 1);
  SetSocketOption(descriptor, IPPROTO_TCP, TCP_KEEPIDLE, seconds);
  SetSocketOption(descriptor, IPPROTO_TCP, TCP_KEEPINTVL, std::max(seconds / kProbes, 1));
  SetSocketOption(descriptor, IPPROTO_TCP, TCP_KEEPCNT, kProbes);
}

}  // namespace ketch
