#include "ketch/keyspace/keyspace.h"

#include <map>
#include <optional>
#include <set>
#include <string>
#include <utility>

#include <fmt/core.h>
#include <gmock/gmock.h>

#include "ketch/keyspace/snapshot_walk.h"
#include "ketch/keyspace/writer.h"
#include "support/fake_clock.h"
#include "support/manual_executor.h"
#include "support/seeded_test.h"

namespace ketch {
namespace {

class KeyspaceTest : public SeededTest, public testing::WithParamInterface<KeyTable::Layout> {
 protected:
  void Set(const std::string& key, std::string_view value, Deadline deadline = std::nullopt, size_t database = 0) {
    KeyWriter writer = keyspace_.database(database).Open(Key(key));
    writer.SetString(value, deadline);
    writer.Changed(event::kSet);
  }

  void SetField(const std::string& key, const std::string& field, Time deadline = kNever) {
    auto hash = db_.Write<Hash>(Key(key), kCreate);
    hash->Set(field, "v", limits_, deadline);
    hash.Changed(event::kHset);
  }

  void Pass(Milliseconds duration) {
    clock_.Advance(duration);
    keyspace_.UpdateTime();
  }
  void RemoveExpired() { keyspace_.RemoveExpired(TimeSlice(clock_, Seconds(1))); }
  Time In(int64_t milliseconds) const { return keyspace_.now() + Milliseconds(milliseconds); }

  FakeClock clock_;
  EncodingLimits limits_;
  ManualExecutor disposer_;
  Keyspace keyspace_{3, limits_, clock_, random_, disposer_, GetParam()};
  Database& db_ = keyspace_.database(0);
};

TEST_P(KeyspaceTest, EntryKeepsKeysAndValuesOfEverySize) {
  for (const size_t key_size : {0, 1, 254, 255, 256, 70'000}) {
    const std::string key(key_size, 'k');
    for (int round = 0; round < 100; ++round) {
      const std::string value = RandomBytes(OneIn(2) ? 20 : 300);
      const Deadline deadline = OneIn(2) ? Deadline(In(round + 1)) : std::nullopt;
      Set(key, value, deadline);
      if (OneIn(3)) db_.Open(Key(key)).SetDeadline(deadline ? std::nullopt : Deadline(In(5)));
      db_.Open(Key(key)).SetDeadline(deadline);
      ASSERT_EQ(db_.Read<String>(Key(key)), value);
      ASSERT_EQ(db_.Find(Key(key))->deadline(), deadline);
    }
  }
}

TEST_P(KeyspaceTest, OverwritingWithTheSameSizeKeepsTheAllocation) {
  Set("k", "aaaa");
  const Entry* const before = db_.Find(Key("k"));
  Set("k", "bbbb");
  EXPECT_EQ(db_.Find(Key("k")), before);
}

TEST_P(KeyspaceTest, CreatedValueBecomesNoKeyUnlessChanged) {
  db_.Write<Hash>(Key("h"), kCreate)->Set("f", "v", limits_);
  EXPECT_EQ(keyspace_.KeyCount(), 0);
  EXPECT_EQ(keyspace_.change_count(), 0);
}

TEST_P(KeyspaceTest, RemovesExactlyWhatIsDue) {
  std::map<std::string, Time> model;
  for (int step = 0; step < 3000; ++step) {
    const std::string key = std::to_string(random_.Below(1500));
    model[key] = OneIn(4) ? kNever : In(1 + static_cast<int64_t>(random_.Below(100)));
    Set(key, "v", model[key] == kNever ? std::nullopt : Deadline(model[key]));
    if (!OneIn(20)) continue;
    Pass(Milliseconds(1));
    RemoveExpired();
    std::erase_if(model, [&](const auto& each) { return each.second < keyspace_.now(); });
    ASSERT_EQ(keyspace_.KeyCount(), model.size());
    ASSERT_GT(keyspace_.next_due(), keyspace_.now());
  }
}

TEST_P(KeyspaceTest, ReplicaHidesWhatHasExpiredAndRemovesNothing) {
  Set("k", "v", In(1));
  SetField("h", "gone", In(1));
  SetField("h", "kept");
  keyspace_.set_expiry_mode(ExpiryMode::kHide);
  Pass(Milliseconds(2));
  RemoveExpired();
  EXPECT_EQ(db_.Find(Key("k")), nullptr);
  EXPECT_EQ(db_.Read<Hash>(Key("h"))->size(), 1);

  keyspace_.set_expiry_mode(ExpiryMode::kIgnore);
  EXPECT_EQ(db_.Read<String>(Key("k")), "v");
  EXPECT_EQ(db_.Read<Hash>(Key("h"))->size(), 2);
}

TEST_P(KeyspaceTest, ReplicaReadsAHashWithExpiredFieldsInPlace) {
  for (int field = 0; field < 600; ++field) SetField("h", std::to_string(field), In(field < 100 ? 1 : 10));
  const auto address = [&] { return db_.Read<Hash>(Key("h"))->Find("599").value().value.text().view().data(); };
  const char* const stored = address();
  keyspace_.set_expiry_mode(ExpiryMode::kHide);
  Pass(Milliseconds(2));
  EXPECT_EQ(static_cast<const void*>(address()), stored);
  EXPECT_EQ(db_.Read<Hash>(Key("h"))->size(), 500);
  Pass(Milliseconds(10));
  EXPECT_EQ(db_.Find(Key("h")), nullptr);
  EXPECT_EQ(keyspace_.KeyCount(), 1);
}

TEST_P(KeyspaceTest, LargeValueIsFreedOffTheLoopHoweverItGoes) {
  for (const char* key : {"deleted", "overwritten", "expired"}) {
    for (int field = 0; field < 600; ++field) SetField(key, std::to_string(field));
  }
  SetField("small", "f");
  db_.Open(Key("small")).Delete();
  db_.Open(Key("deleted")).Delete();
  Set("overwritten", "v");
  db_.Open(Key("expired")).SetDeadline(In(1));
  Pass(Milliseconds(2));
  RemoveExpired();
  EXPECT_EQ(keyspace_.disposal_stats().pending, 3);
  disposer_.Drain();
  EXPECT_EQ(keyspace_.disposal_stats().done, 3);
}

TEST_P(KeyspaceTest, ScanMeetsEveryKeyThatStaysWhileOthersComeAndGo) {
  const auto name = [](size_t index) { return fmt::format("{{{}}}{}", index % 7, index); };
  constexpr size_t kStaying = 300;
  for (size_t index = 0; index < kStaying; ++index) Set(name(index), "v");
  std::set<std::string> met;
  uint64_t cursor = 0;
  do {
    cursor = db_.Scan(cursor, [&](const Entry& entry) { met.emplace(entry.key()); });
    ASSERT_LT(cursor, uint64_t{1} << 53);
    Set(name(kStaying + random_.Below(1000)), "v");
  } while (cursor != 0);
  for (size_t index = 0; index < kStaying; ++index) ASSERT_TRUE(met.contains(name(index))) << index;
}

TEST_P(KeyspaceTest, RandomKeyFavoursNoSlot) {
  Set("alone", "v");
  for (int index = 0; index < 9; ++index) Set(fmt::format("{{crowd}}{}", index), "v");
  int alone = 0;
  for (int draw = 0; draw < 2000; ++draw) alone += db_.PickRandom()->key() == "alone" ? 1 : 0;
  EXPECT_NEAR(alone, 200, 100);
}

TEST_P(KeyspaceTest, IdleTimeFinishesEveryResize) {
  for (int index = 0; index < 2 * 65; ++index) Set(fmt::format("{{{}}}{}", index % 2, index), "v");
  EXPECT_TRUE(db_.table().resizing());
  EXPECT_FALSE(keyspace_.Rehash(TimeSlice(clock_, Seconds(1))));
  EXPECT_FALSE(db_.table().resizing());
  EXPECT_EQ(db_.table().bucket_count(), 256);
}

class SnapshotWalkTest : public KeyspaceTest, public SnapshotWalk::Sink {
 protected:
  using Image = std::multimap<std::pair<size_t, std::string>, std::pair<std::string, Deadline>>;

  static void AddTo(Image& image, size_t database, const Entry& entry) {
    image.insert({{database, std::string(entry.key())}, {std::string(entry.string()), entry.deadline()}});
  }
  void Save(size_t database, const Entry& entry) override { AddTo(saved_, database, entry); }

  Image Present() {
    Image image;
    for (const Database& each : keyspace_.databases())
      each.table().ForEach([&](const Entry& entry) { AddTo(image, each.index(), entry); });
    return image;
  }

  void ChangeSomething() {
    const std::string key = std::to_string(random_.Below(400));
    Database& one = keyspace_.database(random_.Below(3));
    Database& other = keyspace_.database((one.index() + 1) % 3);
    if (OneIn(800)) return keyspace_.Flush(one, Disposal::kInBackground);
    if (OneIn(100)) return keyspace_.Swap(one, other);
    if (OneIn(50)) return Pass(Milliseconds(1)), RemoveExpired();
    if (OneIn(2)) return Set(key, RandomBytes(20), OneIn(4) ? Deadline(In(5)) : std::nullopt, one.index());
    KeyWriter writer = one.Open(Key(key));
    if (writer) OneIn(2) ? writer.Delete() : other.Open(Key(key)).Put(writer.Take());
  }

  Image saved_;
};

TEST_P(SnapshotWalkTest, YieldsTheDataOfItsFirstInstantWhateverHappensMeanwhile) {
  for (int round = 0; round < 15; ++round) {
    for (int i = 0; i < 500; ++i) ChangeSomething();
    const Image expected = Present();
    saved_.clear();
    SnapshotWalk walk(keyspace_, *this);
    if (round % 5 == 3) continue;  // A walk that is given up must not spoil the next.
    for (; !walk.done(); walk.Step(random_.Below(3))) ChangeSomething();
    ASSERT_EQ(saved_, expected);
  }
}

const auto kLayouts = testing::Values(KeyTable::Layout::kOneDict, KeyTable::Layout::kDictPerSlot);
INSTANTIATE_TEST_SUITE_P(Layouts, KeyspaceTest, kLayouts);
INSTANTIATE_TEST_SUITE_P(Layouts, SnapshotWalkTest, kLayouts);

}  // namespace
}  // namespace ketch
