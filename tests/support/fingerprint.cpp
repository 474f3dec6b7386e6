#include "support/fingerprint.h"

#include <bit>
#include <functional>

#include "ketch/base/text.h"
#include "ketch/keyspace/value_view.h"
#include "ketch/keyspace/visit_type.h"

namespace ketch {
namespace {

struct Mixer {
  Mixer& operator<<(uint64_t number) {
    state = Random(state ^ number).Next();
    return *this;
  }
  Mixer& operator<<(std::string_view text) { return *this << std::hash<std::string_view>()(text); }
  Mixer& operator<<(Time time) { return *this << static_cast<uint64_t>(UnixMilliseconds(time)); }
  Mixer& operator<<(StreamId id) { return *this << id.milliseconds << id.sequence; }

  uint64_t state = 0;
};

std::string TextOf(Element element) { return element.ToString(); }

void Mix(Mixer& mixer, std::string_view string) { mixer << string; }

void Mix(Mixer& mixer, const List& list) {
  list.Walk({0, list.size()}, Direction::kForward, [&](Element element) { return mixer << TextOf(element), true; });
}

// Members are added up, since their order depends on the encoding.
void Mix(Mixer& mixer, const Set& set) {
  set.ForEach([&](Element member) { mixer.state += (Mixer() << TextOf(member)).state; });
}

void Mix(Mixer& mixer, const Hash& hash) {
  hash.ForEach([&](const Hash::Field& field) {
    mixer.state += (Mixer() << TextOf(field.name) << TextOf(field.value) << field.deadline).state;
  });
}

// A listpack holds the score -0 as 0, as Redis's does.
void Mix(Mixer& mixer, const SortedSet& set) {
  set.ForEach([&](Element member, double score) { mixer << TextOf(member) << std::bit_cast<uint64_t>(score + 0.0); });
}

void Mix(Mixer& mixer, const Stream& stream) {
  stream.ForEach({}, [&](const StreamEntry& entry) {
    mixer << entry.id();
    entry.ForEachField([&](Element name, Element value) { mixer << TextOf(name) << TextOf(value); });
    return true;
  });
  mixer << stream.history().last_id << stream.history().max_deleted_id << stream.history().entries_added;
  for (const auto& [name, group] : stream.groups()) {
    mixer << name << group.position.last_delivered << group.position.entries_read.value_or(UINT64_MAX);
    for (const auto& [consumer, state] : group.consumers()) mixer << consumer;
    for (const auto& [id, delivery] : group.pending()) {
      mixer << id << delivery.consumer_name() << delivery.released() << delivery.time << delivery.count;
    }
    auto released = group.claim_order().begin();
    for (size_t i = 0; i < group.released_count(); ++i) mixer << released++->second;
  }
  // Each server forgets idempotent IDs by its own clock.
  const IdempotenceLog* const log = stream.idempotence();
  const IdempotenceLimits limits = log == nullptr ? IdempotenceLimits() : stream.idempotence_limits();
  mixer << limits.seconds << limits.ids << (log == nullptr ? 0 : log->added);
}

}  // namespace

uint64_t FingerprintOf(const Entry& entry) {
  Mixer mixer;
  mixer << entry.key() << static_cast<uint64_t>(entry.type()) << entry.deadline().value_or(Time());
  VisitType(entry.type(), [&]<typename T>(std::type_identity<T>) { Mix(mixer, *ViewOf<T>(&entry)); });
  return mixer.state;
}

Fingerprints FingerprintsOf(Keyspace& keyspace) {
  Fingerprints all;
  for (const Database& database : keyspace.databases()) {
    database.table().ForEach([&](const Entry& entry) {
      all[Concat({std::to_string(database.index()), "/", entry.key()})] = FingerprintOf(entry);
    });
  }
  return all;
}

std::string DescribeDifference(const Fingerprints& ours, const Fingerprints& theirs) {
  std::string text;
  for (const auto& [key, print] : ours) {
    if (!theirs.contains(key)) text += key + " is extra; ";
  }
  for (const auto& [key, print] : theirs) {
    const auto found = ours.find(key);
    if (found == ours.end() || found->second != print)
      text += key + (found == ours.end() ? " is missing; " : " differs; ");
  }
  return text;
}

}  // namespace ketch
