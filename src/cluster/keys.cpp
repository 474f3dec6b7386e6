#include "keys.h"

#include <algorithm>

#include "ketch/keyspace/key_writer.h"

namespace ketch::cluster {

void ForEachKey(const Client& client, const Request& request, FunctionRef<void(Key)> visit) {
  const RegisteredCommand& command = *request.command;
  const Arguments arguments(request.words, request.hashes, 0);
  if (command.Has(kMovableKeys)) {
    for (const KeyPosition& position : command.KeysOf(request.words)) visit(arguments.KeyAt(position.index));
  } else if (const auto [first, last, step] = command.fixed_keys; first != 0) {
    const ptrdiff_t count = std::ssize(request.words);
    const ptrdiff_t end = std::min(count, (last < 0 ? count + last : last) + 1);
    for (ptrdiff_t index = first; index < end; index += step) visit(arguments.KeyAt(static_cast<size_t>(index)));
  } else if (client.transaction && command.Has(kRunsQueue)) {
    for (const SavedRequest& queued : client.transaction->queue) ForEachKey(client, queued.view(), visit);
  }
}

std::vector<std::string> KeysInSlot(const Database& database, Slot slot, size_t most) {
  const Dict<Entry>& dict = database.table().InSlot(slot);
  std::vector<std::string> names;
  uint64_t cursor = 0;
  do {
    cursor = dict.Scan(cursor, [&](const Entry& entry) {
      if (names.size() < most) names.emplace_back(entry.key());
    });
  } while (cursor != 0 && names.size() < most);
  return names;
}

void DeleteKeys(ChangeFeed& feed, Database& database, std::span<const std::string> names) {
  constexpr size_t kKeysPerDel = 1000;
  std::vector<std::string_view> effect = {"DEL"};
  for (const std::string& name : names) {
    KeyWriter writer = database.Open(Key(name));
    if (!writer) continue;
    writer.Delete();
    writer.Changed(event::kDel);
    effect.emplace_back(name);
    if (effect.size() <= kKeysPerDel) continue;
    feed.Append(database.index(), effect);
    effect.resize(1);
  }
  if (effect.size() > 1) feed.Append(database.index(), effect);
}

}  // namespace ketch::cluster
