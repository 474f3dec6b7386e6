#pragma once

#include "ketch/config/config.h"
#include "ketch/keyspace/keyspace.h"
#include "ketch/pubsub/channels.h"

namespace ketch {

// Publishes the keyspace's events, as notify-keyspace-events asks.
class KeyspaceNotifier final : private KeyspaceListener, private FieldListener {
 public:
  KeyspaceNotifier(Config& config, Keyspace& keyspace, Channels& channels);

 private:
  void OnEvent(size_t database, std::string_view key, Event event) override;
  void OnFields(size_t database, std::string_view key, Event event, std::span<const std::string_view> names) override;

  const Settings& settings_;
  Channels& channels_;
};

}  // namespace ketch
