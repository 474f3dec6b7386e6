#include "ketch/pubsub/keyspace_notifier.h"

#include "ketch/base/numbers.h"
#include "ketch/config/notify_flags.h"

namespace ketch {
namespace {

constexpr uint32_t FlagOf(EventClass event_class) { return 1U << static_cast<int>(event_class); }

static_assert(FlagOf(EventClass::kStream) == NotifyFlags("t") && FlagOf(EventClass::kNew) == NotifyFlags("n"));

constexpr uint32_t kOnKeyChannels = NotifyFlags("K");
constexpr uint32_t kOnEventChannels = NotifyFlags("E");

}  // namespace

KeyspaceNotifier::KeyspaceNotifier(Config& config, Keyspace& keyspace, Channels& channels)
    : settings_(config.settings()), channels_(channels) {
  const auto attach = [this, &keyspace] {
    keyspace.listeners().SetAttached(*this,
                                     (settings_.notify_keyspace_events & (kOnKeyChannels | kOnEventChannels)) != 0);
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

}  // namespace ketch
