#include "ketch/acl/denial_log.h"

#include <array>
#include <utility>

namespace ketch {

void DenialLog::Add(Event event, std::string client, Time now) {
  constexpr ptrdiff_t kMostSearched = 10;
  constexpr Seconds kLongestGap(60);
  const auto searched = entries_.begin() + std::min(kMostSearched, std::ssize(entries_));
  const auto repeated = std::find_if(entries_.begin(), searched, [&](const Entry& entry) {
    return entry.event == event && now - entry.updated <= kLongestGap;
  });
  if (repeated == searched) {
    entries_.push_front({.event = std::move(event), .id = next_id_++, .created = now});
  } else {
    std::rotate(entries_.begin(), repeated, repeated + 1);
  }
  Entry& entry = entries_.front();
  entry.client = std::move(client);
  entry.updated = now;
  ++entry.count;
}

void DenialLog::Reply(ReplyWriter& reply, size_t most, Time now) const {
  constexpr std::array<std::string_view, 6> kReasons = {"database", "command", "key", "channel", "auth", "tls-cert"};
  const auto text = [&](std::string_view name, std::string_view value) {
    reply.Bulk(name);
    reply.Bulk(value);
  };
  const auto number = [&](std::string_view name, auto value) {
    reply.Bulk(name);
    reply.Integer(value);
  };
  const size_t count = std::min(most, entries_.size());
  reply.Array(count);
  for (size_t i = 0; i < count; ++i) {
    const Entry& entry = entries_[i];
    reply.Map(10);
    number("count", entry.count);
    text("reason", kReasons[static_cast<size_t>(entry.event.reason)]);
    text("context", entry.event.context);
    text("object", entry.event.object);
    text("username", entry.event.user);
    reply.Bulk("age-seconds");
    reply.Double(std::chrono::duration<double>(now - entry.updated).count());
    text("client-info", entry.client);
    number("entry-id", entry.id);
    number("timestamp-created", UnixMilliseconds(entry.created));
    number("timestamp-last-updated", UnixMilliseconds(entry.updated));
  }
}

}  // namespace ketch
