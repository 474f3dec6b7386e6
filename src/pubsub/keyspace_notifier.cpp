#include "ketch/pubsub/keyspace_notifier.h"

#include "ketch/base/numbers.h"
#include "ketch/config/notify_flags.h"

namespace ketch {
namespace {

constexpr uint32_t FlagOf(EventClass event_class) { return 1U << static_cast<int>(event_class); }

static_assert(FlagOf(EventClass::kStream) == NotifyFlags("t") && FlagOf(EventClass::kTypeChanged) == NotifyFlags("c"));

constexpr uint32_t kOnKeyChannels = NotifyFlags("K");
constexpr uint32_t kOnEventChannels = NotifyFlags("E");

// The channels that tell of fields, by what their names hold.
constexpr uint32_t kFieldsByKey = NotifyFlags("S");
constexpr uint32_t kFieldsByEvent = NotifyFlags("T");
constexpr uint32_t kByKeyAndField = NotifyFlags("I");
constexpr uint32_t kFieldsByEventAndKey = NotifyFlags("V");

// Any byte may occur in a name, so each has its length before it: "1:a,2:bb".
std::string WithLengths(std::span<const std::string_view> names) {
  std::string list;
  for (const std::string_view name : names)
    list += Concat({list.empty() ? "" : ",", NumberText(name.size()), ":", name});
  return list;
}

}  // namespace

KeyspaceNotifier::KeyspaceNotifier(Config& config, Keyspace& keyspace, Channels& channels)
    : settings_(config.settings()), channels_(channels) {
  const auto attach = [this, &keyspace] {
    const uint32_t flags = settings_.notify_keyspace_events;
    keyspace.listeners().SetAttached(*this, (flags & (kOnKeyChannels | kOnEventChannels)) != 0);
    const bool names_fields = (flags & FlagOf(EventClass::kHash)) != 0 && (flags & NotifyFlags("STIV")) != 0;
    keyspace.set_field_listener(names_fields ? static_cast<FieldListener*>(this) : nullptr);
  };
  attach();
  config.OnChange({"notify-keyspace-events"}, attach);
}

void KeyspaceNotifier::OnEvent(size_t database, std::string_view key, Event event) {
  const uint32_t flags = settings_.notify_keyspace_events;
  if ((flags & FlagOf(event.event_class)) == 0) return;
  if ((flags & kOnKeyChannels) != 0)
    channels_.Notify(Concat({"__keyspace@", NumberText(database), "__:", key}), event.name);
  if ((flags & kOnEventChannels) != 0)
    channels_.Notify(Concat({"__keyevent@", NumberText(database), "__:", event.name}), key);
}

void KeyspaceNotifier::OnFields(size_t database, std::string_view key, Event event,
                                std::span<const std::string_view> names) {
  const uint32_t flags = settings_.notify_keyspace_events;
  const std::string place = Concat({"@", NumberText(database), "__:"});
  const std::string fields = WithLengths(names);
  if ((flags & kFieldsByKey) != 0)
    channels_.Notify(Concat({"__subkeyspace", place, key}), Concat({event.name, "|", fields}));
  if ((flags & kFieldsByEvent) != 0) {
    channels_.Notify(Concat({"__subkeyevent", place, event.name}), Concat({WithLengths({&key, 1}), "|", fields}));
  }
  // A line break ends the key in these channels' names, so a key that has one gets none.
  if ((flags & kByKeyAndField) != 0 && key.find('\n') == std::string_view::npos) {
    for (const std::string_view name : names)
      channels_.Notify(Concat({"__subkeyspaceitem", place, key, "\n", name}), event.name);
  }
  if ((flags & kFieldsByEventAndKey) != 0)
    channels_.Notify(Concat({"__subkeyspaceevent", place, event.name, "|", key}), fields);
}

}  // namespace ketch
