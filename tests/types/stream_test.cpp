#include "ketch/types/stream.h"

#include <algorithm>
#include <map>
#include <string>
#include <vector>

#include <gmock/gmock.h>

#include "support/seeded_test.h"

namespace ketch {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;
using Words = std::vector<std::string>;
using Entries = std::vector<std::pair<StreamId, Words>>;

Entries Read(const Stream& stream, StreamRange range = {}, bool in_reverse = false) {
  Entries entries;
  const auto collect = [&](const StreamEntry& entry) {
    Words& words = entries.emplace_back(entry.id(), Words()).second;
    entry.ForEachField([&](Element name, Element value) {
      words.insert(words.end(), {name.ToString(), value.ToString()});
    });
    return true;
  };
  in_reverse ? stream.ForEachInReverse(range, collect) : stream.ForEach(range, collect);
  if (in_reverse) std::reverse(entries.begin(), entries.end());
  return entries;
}

class StreamTest : public SeededTest {
 protected:
  void Append(StreamId id, const Words& words = {"name", "value"}) {
    stream_.Append(id, std::vector<std::string_view>(words.begin(), words.end()), {.stream_node_max_entries = 4});
  }

  void AppendUpTo(uint64_t last) {
    for (uint64_t milliseconds = 1; milliseconds <= last; ++milliseconds) Append({milliseconds, 0});
  }

  StreamId RandomId() { return {random_.Below(stream_.history().last_id.milliseconds + 2), random_.Below(3)}; }

  Stream stream_;
};

TEST(StreamIdTest, ParsesWithOrWithoutASequence) {
  EXPECT_EQ(StreamId::Parse("5-3"), (StreamId{5, 3}));
  EXPECT_EQ(StreamId::Parse("5", 9), (StreamId{5, 9}));
  EXPECT_EQ(StreamId::Parse(StreamIdText(StreamId::Max())), StreamId::Max());
  for (const char* text : {"", "-", "1-", "-1", "1-2-3", "1--2", "x", "18446744073709551616"}) {
    EXPECT_EQ(StreamId::Parse(text), std::nullopt) << text;
  }
}

TEST(StreamIdTest, NeighboursCarryAndEnd) {
  EXPECT_EQ((StreamId{1, StreamId::kMaxPart}.Next()), (StreamId{2, 0}));
  EXPECT_EQ((StreamId{2, 0}.Previous()), (StreamId{1, StreamId::kMaxPart}));
  EXPECT_EQ(StreamId::Max().Next(), std::nullopt);
  EXPECT_EQ(StreamId().Previous(), std::nullopt);
}

TEST_F(StreamTest, BehavesLikeAnOrderedMap) {
  std::map<StreamId, Words> model;
  for (int step = 0; step < 1500; ++step) {
    const StreamId id = RandomId();
    if (OneIn(60)) {
      const size_t before = model.size();
      const StreamTrim trim = OneIn(2) ? StreamTrim{.max_length = random_.Below(30)} : StreamTrim{.min_id = id};
      while (!model.empty() && (model.size() > trim.max_length || model.begin()->first < trim.min_id)) {
        model.erase(model.begin());
      }
      ASSERT_EQ(stream_.Trim(trim), before - model.size());
    } else if (OneIn(3)) {
      const StreamId victim = model.lower_bound(id) == model.end() || OneIn(4) ? id : model.lower_bound(id)->first;
      ASSERT_EQ(stream_.Erase(victim), model.erase(victim) == 1);
    } else {
      const StreamId last = stream_.history().last_id;
      const StreamId next = OneIn(2) ? *last.Next() : StreamId{last.milliseconds + 1, 0};
      Append(next, model[next] = OneIn(4) ? Words{"1", RandomBytes(80), "b", "-7"} : Words{"a", RandomBytes(4)});
    }
    ASSERT_EQ(stream_.size(), model.size());
    ASSERT_EQ(stream_.first_id(), model.empty() ? StreamId() : model.begin()->first);
    ASSERT_EQ(stream_.Find(id).has_value(), model.contains(id));
    const StreamRange range{id, std::max(id, RandomId())};
    ASSERT_EQ(Read(stream_, range, OneIn(2)), Entries(model.lower_bound(range.first), model.upper_bound(range.last)));
  }
}

TEST_F(StreamTest, IdsFarApartShareANode) {
  Append({0, StreamId::kMaxPart});
  Append({StreamId::kMaxPart, 1});
  EXPECT_EQ(stream_.node_count(), 1);
  EXPECT_EQ(stream_.Last()->id(), (StreamId{StreamId::kMaxPart, 1}));
}

TEST_F(StreamTest, ApproximateTrimmingTakesWholeNodesWithinItsLimit) {
  AppendUpTo(14);
  EXPECT_EQ(stream_.Trim({.max_length = 0, .whole_nodes_only = true, .max_removed = 7}), 4);
  EXPECT_EQ(stream_.Trim({.max_length = 3, .whole_nodes_only = true}), 4);
  EXPECT_EQ(stream_.first_id(), (StreamId{9, 0}));
}

TEST_F(StreamTest, AdoptedNodesGiveTheSameEntriesAndMustBeInOrder) {
  AppendUpTo(10);
  stream_.Erase({1, 0});
  Stream copy;
  for (size_t i = 0; i < stream_.node_count(); ++i) {
    ASSERT_TRUE(copy.AdoptNode(stream_.node(i).base_id(), stream_.node(i).bytes()));
  }
  EXPECT_FALSE(copy.AdoptNode({10, 0}, stream_.node(0).bytes()));
  EXPECT_EQ(Read(copy), Read(stream_));
  EXPECT_EQ(copy.first_id(), (StreamId{2, 0}));
}

TEST_F(StreamTest, LastIdSetBelowDeletedEntriesKeepsNodesInOrder) {
  AppendUpTo(3);
  stream_.Erase({3, 0});
  stream_.set_history({.last_id = {2, 0}});
  Append({2, 1});
  EXPECT_TRUE(StreamNode::Validate({1, 0}, stream_.node(0).bytes()));
  EXPECT_EQ(Read(stream_).size(), 3);
}

TEST_F(StreamTest, DamagedNodeIsRefusedOrConsistent) {
  AppendUpTo(2);
  Append({3, 0}, {"other", "1", "fields", "2"});
  stream_.Erase({2, 0});
  const std::string sound(stream_.node(0).bytes());
  for (size_t offset = 0; offset < sound.size(); ++offset) {
    for (const char byte : {'\0', '\1', '\2', '\3', '\5', '\x7F', '\x80', '\xDF', '\xFF'}) {
      std::string bytes = sound;
      bytes[offset] = byte;
      Stream copy;
      if (!copy.AdoptNode({1, 0}, bytes)) continue;
      ASSERT_EQ(Read(copy).size(), copy.size());
      ASSERT_EQ(Read(copy, {}, true), Read(copy));
    }
  }
}

TEST_F(StreamTest, LagIsUnknownWhileADeletionLiesAhead) {
  AppendUpTo(4);
  GroupPosition position = stream_.Advance({}, {1, 0});
  EXPECT_EQ(stream_.Lag(position), 3);
  stream_.Erase({3, 0});
  position = stream_.Advance(position, {2, 0});
  EXPECT_EQ(stream_.Lag(position), std::nullopt);
  position = stream_.Advance(position, {4, 0});
  EXPECT_EQ(position.entries_read, 4);
  EXPECT_EQ(stream_.Lag(position), 0);
}

TEST_F(StreamTest, PendingEntryHasOneOwnerAndCloneHasItsOwn) {
  ConsumerGroup& group = *stream_.AddGroup("group", {});
  Consumer* const first = group.AddConsumer("first", {});
  Consumer* const second = group.AddConsumer("second", {});
  group.Assign({1, 0}, {.consumer = first});
  group.Assign({1, 0}, {.consumer = second, .count = 2});
  EXPECT_THAT(first->pending(), IsEmpty());
  EXPECT_THAT(second->pending(), ElementsAre(StreamId{1, 0}));

  const Stream clone = stream_.Clone();
  group.RemoveConsumer(*second);
  EXPECT_THAT(group.pending(), IsEmpty());
  EXPECT_EQ(clone.FindGroup("group")->FindPending({1, 0})->consumer->name(), "second");
}

}  // namespace
}  // namespace ketch
