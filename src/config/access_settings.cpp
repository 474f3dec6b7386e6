#include "ketch/base/numbers.h"
#include "setting_types.h"

namespace ketch::setting_types {
namespace {

void ParseClientMemory(Settings& all, std::string_view text) {
  const bool percent = text.ends_with('%');
  const std::optional<int64_t> amount = percent ? ParseInteger(text.substr(0, text.size() - 1)) : ParseBytes(text);
  if (amount.value_or(-1) < 0) Reject("argument must be a memory or percent value");
  if (percent && *amount > 100) Reject("percentage argument must be less or equal to 100");
  all.maxmemory_clients = percent ? -*amount : *amount;
}

std::string FormatClientMemory(const Settings& all) {
  const int64_t amount = all.maxmemory_clients;
  return amount < 0 ? std::to_string(-amount) + '%' : std::to_string(amount);
}

SettingType NewUsersChannels() {
  const Names names = {"allchannels", "resetchannels"};
  return {[=](Settings& all, std::string_view text) { all.acl_pubsub_default = ParseChoice(text, names) == 0; },
          [=](const Settings& all) { return std::string(names[all.acl_pubsub_default ? 0 : 1]); },
          DescribeChoice(names)};
}

}  // namespace

std::vector<Setting> AccessSettings() {
  return {
      {.name = "requirepass",
       .type = Text(&Settings::requirepass),
       .initial = "",
       .secret = true,
       .help = "The default user's password. Without one, a client needs no AUTH."},
      {.name = "aclfile",
       .type = Text(&Settings::aclfile),
       .initial = "",
       .fixed = true,
       .help = "The file of users that the start and ACL LOAD read, and ACL SAVE writes. Without one, the config file "
               "may hold `user` lines."},
      {.name = "acl-pubsub-default",
       .type = NewUsersChannels(),
       .initial = "resetchannels",
       .help = "Whether a new user may use all channels or none."},
      {.name = "acllog-max-len",
       .type = Number(&Settings::acllog_max_len, 0, kNoMaximum),
       .initial = "128",
       .help = "How many entries ACL LOG keeps."},
      {.name = "protected-mode",
       .type = YesOrNo(&Settings::protected_mode),
       .initial = KETCH_PROTECTED_MODE,
       .help = "Whether clients from other machines are turned away while the default user has no password."},
      {.name = "enable-protected-configs",
       .type = Choice(&Settings::enable_protected_configs, {"no", "yes", "local"}),
       .initial = "no",
       .fixed = true,
       .help = "Who may change `dbfilename` with CONFIG SET: nobody, everybody, or clients on this machine."},
      {.name = "import-mode",
       .type = YesOrNo(&Settings::import_mode),
       .initial = "no",
       .help = "Stops expiry and eviction on a primary, while a tool copies another server into it."},
      {.name = "maxclients",
       .type = Number(&Settings::maxclients, 1, std::numeric_limits<uint32_t>::max()),
       .initial = "10000",
       .help = "How many clients may be connected at once."},
      {.name = "timeout",
       .type = Number(&Settings::timeout, 0, kInt32Maximum),
       .initial = "0",
       .help = "The seconds after which an idle client is closed, or 0 for never."},
      {.name = "maxmemory-clients",
       .type = {ParseClientMemory, FormatClientMemory, "bytes, or a percentage of maxmemory"},
       .initial = "0",
       .help = "When all clients' buffers together pass this, the clients with the largest are closed. 0 is no limit."},
      {.name = "metrics-port",
       .type = Number(&Settings::metrics_port, 0, 65535),
       .initial = "0",
       .help = "The TCP port that serves a status page, /metrics for Prometheus and /health over HTTP, or 0 for none."},
  };
}

}  // namespace ketch::setting_types
