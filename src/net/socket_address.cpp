#include "socket_address.h"

#include <netdb.h>
#include <sys/socket.h>
#include <sys/un.h>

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

  sockaddr_storage storage = {};
  socklen_t size = sizeof storage;
};

}  // namespace

Transport::Description DescribeSocket(int descriptor) {
  Address local(descriptor, getsockname);
  const bool unix_socket = local.storage.ss_family == AF_UNIX;
  return {unix_socket ? local.ToString() : Address(descriptor, getpeername).ToString(), local.ToString(), descriptor,
          unix_socket};
}

}  // namespace ketch
