#include <algorithm>

#include <fmt/core.h>

#include "ketch/base/numbers.h"
#include "ketch/base/text.h"
#include "ketch/config/notify_flags.h"
#include "setting_types.h"

namespace ketch::setting_types {
namespace {

constexpr uint32_t kUsualEvents = NotifyFlags("g$lshzxetda");

void ParseEvents(Settings& all, std::string_view letters) {
  all.notify_keyspace_events = 0;
  for (const char letter : letters) {
    if (letter != 'A' && kNotifyLetters.find(letter) == std::string_view::npos)
      Reject("Invalid event class character. Use 'Ag$lshzxeKEtmdnocaSTIV'.");
    all.notify_keyspace_events |= letter == 'A' ? kUsualEvents : NotifyFlags({&letter, 1});
  }
}

std::string FormatEvents(const Settings& all) {
  uint32_t flags = all.notify_keyspace_events;
  std::string letters;
  if ((flags & kUsualEvents) == kUsualEvents) {
    letters += 'A';
    flags &= ~kUsualEvents;
  }
  for (const char letter : std::string_view("g$lshzxetdanocKEmSTIV")) {
    if ((flags & NotifyFlags({&letter, 1})) != 0) letters += letter;
  }
  return letters;
}

// Classes that the text leaves out keep their limits.
void ParseOutputLimits(Settings& all, std::string_view text) {
  std::vector<std::string_view> words = Split(text, ' ');
  std::erase(words, "");
  if (words.size() % 4 != 0) Reject("Wrong number of arguments in buffer limit configuration.");
  for (size_t i = 0; i < words.size(); i += 4) {
    const std::optional<ClientClass> client_class = FindClientClass(words[i]);
    if (!client_class || client_class == ClientClass::kPrimary)
      Reject("Invalid client class specified in buffer limit configuration.");
    const std::optional<int64_t> hard = ParseBytes(words[i + 1]);
    const std::optional<int64_t> soft = ParseBytes(words[i + 2]);
    const int64_t seconds = ParseInteger(words[i + 3]).value_or(-1);
    if (!hard || !soft || seconds < 0 || seconds > kInt32Maximum)
      Reject("Error in hard, soft or soft_seconds setting in buffer limit configuration.");
    all.client_output_buffer_limit[static_cast<size_t>(*client_class)] = {static_cast<size_t>(*hard),
                                                                          static_cast<size_t>(*soft), seconds};
  }
}

std::string FormatOutputLimits(const Settings& all) {
  std::vector<std::string> parts;
  for (const std::string_view name : {"normal", "slave", "pubsub"}) {
    const OutputLimit& limit = all.client_output_buffer_limit[parts.size()];
    parts.push_back(fmt::format("{} {} {} {}", name, limit.hard_bytes, limit.soft_bytes, limit.soft_seconds));
  }
  return Join(parts, " ");
}

}  // namespace

std::vector<Setting> ClientSettings() {
  return {
      {.name = "client-output-buffer-limit",
       .type = {ParseOutputLimits, FormatOutputLimits, "class hard soft seconds ...", true},
       .initial = "normal 0 0 0 replica 256mb 64mb 60 pubsub 32mb 8mb 60",
       .help = "A client is closed when its unsent output reaches the hard size, or stays above the soft size for that "
               "many seconds. 0 is no limit."},
      {.name = "notify-keyspace-events",
       .type = {ParseEvents, FormatEvents, "letters of Ag$lshzxeKEtmdnocaSTIV"},
       .initial = "",
       .help = "Which changes to keys are published: K or E, or for the fields of hashes S, T, I or V, and the letters "
               "of the kinds of event."},
      {.name = "tracking-table-max-keys",
       .type = Number(&Settings::tracking_table_max_keys, 0, kNoMaximum),
       .initial = "1000000",
       .help = "How many keys are tracked for clients' caches before some are invalidated to make room, or 0 for no "
               "limit."},
      {.name = "busy-reply-threshold",
       .alias = "lua-time-limit",
       .type = Number(&Settings::busy_reply_threshold, 0, kNoMaximum),
       .initial = "5000",
       .help = "The milliseconds after which other clients get -BUSY from a running script, and can kill it, or 0 for "
               "never."},
  };
}

}  // namespace ketch::setting_types
