#include <clocale>

#include "setting_types.h"

namespace ketch::setting_types {
namespace {

void ParseLocale(Settings& all, std::string_view text) {
  const std::string name(text);
  if (!name.empty()) {
    const locale_t locale = newlocale(LC_COLLATE_MASK, name.c_str(), nullptr);
    if (locale == nullptr) Reject("Invalid locale name");
    freelocale(locale);
  }
  all.locale_collate = name;
}

}  // namespace

std::vector<Setting> ServerSettings() {
  constexpr int64_t kMebibyte = 1 << 20;
  return {
      {.name = "bind",
       .type = WordList(&Settings::bind),
       .initial = "* -::*",
       .help = "The addresses to listen on. `*` and `::*` mean every IPv4 and IPv6 address, and a leading `-` lets the "
               "server start without that one."},
      {.name = "port",
       .type = Number(&Settings::port, 0, 65535),
       .initial = "6379",
       .help = "The TCP port, or 0 for none."},
      {.name = "tcp-backlog",
       .type = Number(&Settings::tcp_backlog, 0, kInt32Maximum),
       .initial = "511",
       .fixed = true,
       .help = "How many connections the kernel queues until they are accepted."},
      {.name = "tcp-keepalive",
       .type = Number(&Settings::tcp_keepalive, 0, kInt32Maximum),
       .initial = "300",
       .help = "The seconds of silence after which the kernel probes a new connection's other end, or 0 for never."},
      {.name = "bind-source-addr",
       .type = Text(&Settings::bind_source_addr),
       .initial = "",
       .help = "The address that connections to other servers come from, if the kernel is not to choose."},
      {.name = "unixsocket",
       .type = Text(&Settings::unixsocket),
       .initial = "",
       .fixed = true,
       .help = "The path of a Unix socket to listen on."},
      {.name = "unixsocketperm",
       .type = Number(&Settings::unixsocketperm, 0, 0777, Notation::kOctal),
       .initial = "0",
       .fixed = true,
       .help = "The Unix socket's permissions, or 0 to leave them to the umask."},
      {.name = "unixsocketgroup",
       .type = Text(&Settings::unixsocketgroup),
       .initial = "",
       .fixed = true,
       .help = "The group that owns the Unix socket, if not the server's own."},
      {.name = "socket-mark-id",
       .type = Number(&Settings::socket_mark_id, 0, std::numeric_limits<uint32_t>::max()),
       .initial = "0",
       .fixed = true,
       .help = "The mark by which a firewall knows the packets of the clients' ports, or 0 for none."},
      {.name = "availability-zone",
       .type = Text(&Settings::availability_zone),
       .initial = "",
       .help = "What HELLO and INFO tell the clients that prefer a server near them."},
      {.name = "proto-max-bulk-len",
       .type = Capped(&Settings::proto_max_bulk_len, kMebibyte, std::numeric_limits<uint32_t>::max(), Notation::kBytes),
       .initial = "512mb",
       .help = "The longest argument, and the longest string value."},
      {.name = "client-query-buffer-limit",
       .type = Bytes(&Settings::client_query_buffer_limit, kMebibyte),
       .initial = "1gb",
       .help = "A client is closed when this much of its input waits to be run."},
      {.name = "dir",
       .type = Text(&Settings::dir),
       .initial = ".",
       .guarded = true,
       .help = "The folder that holds the data files."},
      {.name = "create-dir",
       .type = YesOrNo(&Settings::create_dir),
       .initial = "no",
       .fixed = true,
       .help = "Whether a missing `dir` is created, or stops the start. Its parent must exist. A `yes` does not hold "
               "for a `dir` that a later file or flag gives."},
      {.name = "locale-collate",
       .type = {ParseLocale, Text(&Settings::locale_collate).format, "the name of a locale, or nothing"},
       .initial = "",
       .help = "How SORT ALPHA and scripts compare strings. Without one they compare bytes, as under C."},
      {.name = "loglevel",
       .type = Choice(&Settings::loglevel, {"debug", "verbose", "notice", "warning", "nothing"}),
       .initial = "notice",
       .help = "The least important kind of line that is logged."},
  };
}

}  // namespace ketch::setting_types
