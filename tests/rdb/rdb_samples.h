#pragma once

#include <initializer_list>
#include <string>
#include <vector>

#include "ketch/containers/listpack.h"
#include "ketch/rdb/rdb_output.h"

namespace ketch {

// Spells out RDB bytes by hand, so that tests do not depend on the writer under test.
class RdbText {
 public:
  template <typename Value>
  RdbText& Raw(Value value) {
    out_.Write(value);
    return *this;
  }
  RdbText& Bytes(std::string_view bytes) {
    out_.WriteBytes(bytes);
    return *this;
  }
  RdbText& Lengths(std::initializer_list<uint64_t> lengths) {
    for (const uint64_t length : lengths) out_.WriteLength(length);
    return *this;
  }
  RdbText& Strings(std::initializer_list<std::string_view> strings) {
    for (const std::string_view string : strings) out_.WriteString(string);
    return *this;
  }
  RdbText& Packed(std::initializer_list<std::string_view> elements) {
    Listpack listpack;
    for (const std::string_view element : elements) listpack.Append(element);
    return Strings({listpack.bytes()});
  }

  // Of short strings.
  RdbText& Ziplist(std::initializer_list<std::string_view> elements) {
    std::string entries;
    size_t previous = 0;
    for (const std::string_view element : elements) {
      entries += {static_cast<char>(std::exchange(previous, element.size() + 2)), static_cast<char>(element.size())};
      entries += element;
    }
    const auto end = static_cast<uint32_t>(10 + entries.size());
    return Strings({RdbText()
                        .Raw(end + 1)
                        .Raw(static_cast<uint32_t>(end - previous))
                        .Raw(static_cast<uint16_t>(elements.size()))
                        .Bytes(entries)
                        .Bytes("\xff")
                        .text()});
  }

  std::string text() const {
    ByteBuffer scratch;
    return std::string(out_.Compressed(scratch));
  }

 private:
  RdbOutput out_;
};

struct RdbSample {
  std::string body;                // The type and the value.
  std::vector<std::string> query;  // A command on the key "k", and its reply.
  std::vector<std::string> reply;
};

// A stream with the entry 5-0, which is pending for the consumer "c" of the group "g", or has been released.
inline std::string SampleStream(rdb::Type type) {
  const std::string id = RdbText().Raw(SwapBytes(uint64_t{5})).Raw(uint64_t{0}).text();
  const bool counters = type != rdb::Type::kStream;
  RdbText text;
  text.Raw(type)
      .Lengths({1})
      .Strings({id})
      .Packed({"1", "0", "1", "f", "0", "2", "0", "0", "v", "4"})
      .Lengths({1, 5, 0});
  if (counters) text.Lengths({5, 0, 0, 0, 1});
  text.Lengths({1}).Strings({"g"}).Lengths({5, 0});
  if (counters) text.Lengths({1});
  text.Lengths({1}).Bytes(id).Raw(int64_t{1000}).Lengths({3, 1}).Strings({"c"}).Raw(int64_t{2000});
  if (type >= rdb::Type::kStreamWithActiveTimes) text.Raw(int64_t{1500});
  if (type == rdb::Type::kStreamWithReleasedEntries) text.Lengths({0});
  text.Lengths({1}).Bytes(id);
  if (type >= rdb::Type::kStreamWithIdempotentIds) {
    text.Lengths({60, 10, 1}).Strings({"producer"}).Lengths({1}).Strings({"message"}).Lengths({5, 0, 1, 0});
  }
  return text.text();
}

// One value in each encoding that any version of Redis has written.
inline std::vector<RdbSample> RdbSamples() {
  using rdb::Type;
  using Line = std::vector<std::string>;
  constexpr uint64_t kDeadline = 4'000'000'000'000;
  const std::string deadline = std::to_string(kDeadline);
  const std::string zipmap = RdbText().Bytes("\1\1a\1").Raw('\0').Bytes("7\xff").text();
  const std::string intset = RdbText().Raw(uint32_t{2}).Raw(uint32_t{2}).Raw(int16_t{-3}).Raw(int16_t{7}).text();
  const auto of = [](Type type) { return std::move(RdbText().Raw(type)); };

  const Line list = {"LRANGE", "k", "0", "-1"};
  const Line set = {"SMEMBERS", "k"};
  const Line sorted_set = {"ZRANGE", "k", "0", "-1", "WITHSCORES"};
  const Line hash = {"HGETALL", "k"};
  const Line deadlines = {"HPEXPIRETIME", "k", "FIELDS", "2", "a", "b"};
  const Line pending = {"XCLAIM", "k", "g", "c", "0", "5-0", "JUSTID"};
  return {
      {of(Type::kString).Strings({std::string(50, 'a')}).text(), {"MGET", "k"}, {std::string(50, 'a')}},
      {of(Type::kList).Lengths({2}).Strings({"a", "7"}).text(), list, {"a", "7"}},
      {of(Type::kListZiplist).Ziplist({"a", "7"}).text(), list, {"a", "7"}},
      {of(Type::kListOfZiplists).Lengths({2}).Ziplist({"a"}).Ziplist({"7"}).text(), list, {"a", "7"}},
      {of(Type::kListOfListpacks)
           .Lengths({3, 1})
           .Strings({"a"})
           .Lengths({2})
           .Packed({})
           .Lengths({2})
           .Packed({"7"})
           .text(),
       list,
       {"a", "7"}},
      {of(Type::kSet).Lengths({2}).Strings({"a", "7"}).text(), set, {"a", "7"}},
      {of(Type::kSetIntset).Strings({intset}).text(), set, {"-3", "7"}},
      {of(Type::kSetListpack).Packed({"a", "7"}).text(), set, {"a", "7"}},
      {of(Type::kSortedSetWithTextScores).Lengths({2}).Strings({"a", "1.5", "b"}).Bytes("\xff").text(),
       sorted_set,
       {"b", "-inf", "a", "1.5"}},
      {of(Type::kSortedSet).Lengths({1}).Strings({"a"}).Raw(1.5).text(), sorted_set, {"a", "1.5"}},
      {of(Type::kSortedSetZiplist).Ziplist({"a", "1.5", "b", "2"}).text(), sorted_set, {"a", "1.5", "b", "2"}},
      {of(Type::kSortedSetListpack).Packed({"a", "1.5", "b", "2"}).text(), sorted_set, {"a", "1.5", "b", "2"}},
      {of(Type::kHash).Lengths({1}).Strings({"a", "7"}).text(), hash, {"a", "7"}},
      {of(Type::kHashZipmap).Strings({zipmap}).text(), hash, {"a", "7"}},
      {of(Type::kHashZiplist).Ziplist({"a", "7"}).text(), hash, {"a", "7"}},
      {of(Type::kHashListpack).Packed({"a", "7"}).text(), hash, {"a", "7"}},
      {of(Type::kPrereleaseHashWithDeadlines)
           .Lengths({2, kDeadline})
           .Strings({"a", "7"})
           .Lengths({0})
           .Strings({"b", "8"})
           .text(),
       deadlines,
       {deadline, "-1"}},
      {of(Type::kHashWithDeadlines)
           .Raw(kDeadline)
           .Lengths({2, 1})
           .Strings({"a", "7"})
           .Lengths({0})
           .Strings({"b", "8"})
           .text(),
       deadlines,
       {deadline, "-1"}},
      {of(Type::kPrereleaseHashListpackWithDeadlines).Packed({"a", "7", deadline, "b", "8", "0"}).text(),
       deadlines,
       {deadline, "-1"}},
      {of(Type::kHashListpackWithDeadlines).Raw(kDeadline).Packed({"a", "7", deadline, "b", "8", "0"}).text(),
       deadlines,
       {deadline, "-1"}},
      {SampleStream(Type::kStream), pending, {"5-0"}},
      {SampleStream(Type::kStreamWithCounters), pending, {"5-0"}},
      {SampleStream(Type::kStreamWithActiveTimes), pending, {"5-0"}},
      {SampleStream(Type::kStreamWithIdempotentIds), pending, {"5-0"}},
      {SampleStream(Type::kStreamWithReleasedEntries), pending, {"5-0"}},
  };
}

// The record of a key with a sample's value.
inline std::string RdbRecord(std::string_view key, std::string_view body) {
  return RdbText().Bytes(body.substr(0, 1)).Strings({key}).Bytes(body.substr(1)).text();
}

// A checksum of zero means that there is none.
inline std::string UncheckedRdbFile(std::string_view records, std::string_view header = "REDIS0014") {
  return RdbText().Bytes(header).Bytes(records).Raw(rdb::Opcode::kEnd).Raw(uint64_t{0}).text();
}

// The hash {a: 7, b: 8} in the two forms of version 15 that bring their field names along.
inline std::vector<std::string> SampleHashesWithOwnTemplates() {
  return {RdbText()
              .Raw(rdb::Type::kHashListpackWithOwnTemplate)
              .Lengths({0})
              .Packed({"a", "b"})
              .Packed({"99", "7", "8"})
              .text(),
          RdbText().Raw(rdb::Type::kHashWithOwnTemplate).Lengths({1, 2}).Strings({"a", "b", "7", "8"}).text()};
}

// That hash under the keys "packed" and "plain", after their template.
inline std::string SampleRecordsOfTemplate() {
  RdbText text;
  text.Raw(rdb::Opcode::kHashTemplate).Lengths({5, 2}).Strings({"a", "b"});
  text.Raw(rdb::Type::kHashListpackOfTemplate).Strings({"packed"}).Packed({"5", "7", "8"});
  return text.Raw(rdb::Type::kHashOfTemplate).Strings({"plain"}).Lengths({5}).Strings({"7", "8"}).text();
}

// That hash as Valkey has it, with a deadline on a.
inline std::string SampleValkeyHash(int64_t deadline) {
  RdbText text;
  text.Raw(rdb::Type::kValkeyHashWithDeadlines).Lengths({2}).Strings({"a", "7"}).Raw(deadline);
  return text.Strings({"b", "8"}).Raw(int64_t{-1}).text();
}

inline std::string SampleSlotImport() {
  return RdbText().Raw(rdb::Opcode::kValkeySlotImport).Strings({std::string(40, 'j')}).Lengths({1, 10, 20}).text();
}

// One item of each kind that a module can save, and the end mark.
inline std::string SampleModuleItems() {
  return RdbText()
      .Lengths({1, 5, 2, 6, 3})
      .Raw(1.5F)
      .Lengths({4})
      .Raw(2.5)
      .Lengths({5})
      .Strings({"text"})
      .Lengths({0})
      .text();
}

// The ID of version 1 of the module type "AAAAAAAAB".
inline constexpr uint64_t kSampleModuleId = (1 << 10) + 1;

inline std::string SampleModuleValue() {
  return RdbText().Raw(rdb::Type::kModule).Lengths({kSampleModuleId}).Bytes(SampleModuleItems()).text();
}

inline std::string SampleModuleRecord() {
  return RdbText().Raw(rdb::Opcode::kModuleData).Lengths({kSampleModuleId, 2, 1}).Bytes(SampleModuleItems()).text();
}

inline std::string SampleKeyMetadata() {
  return RdbText().Raw(rdb::Opcode::kKeyMetadata).Lengths({1}).Raw(uint32_t{1} << 8).Bytes(SampleModuleItems()).text();
}

inline std::string SampleArray() {
  RdbText text;
  text.Raw(rdb::Type::kArray).Lengths({3, 1, 9, 0, 3}).Strings({"x"}).Lengths({7, 1}).Raw(int64_t{7});
  return text.Lengths({9, 2}).Raw(1.5).text();
}

}  // namespace ketch
