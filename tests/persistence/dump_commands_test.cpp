#include "ketch/rdb/dump_payload.h"
#include "rdb/rdb_samples.h"
#include "support/command_test.h"

namespace ketch {
namespace {

using rdb::Type;
using testing::ElementsAre;
using testing::StartsWith;

std::string Sealed(std::string_view body, int version = 14) {
  RdbOutput out;
  out.WriteBytes(body);
  return SealPayload(out, rdb::Version(version), false);
}

const std::string kPayload = Sealed(RdbText().Raw(Type::kString).Strings({"value"}).text());

using DumpCommands = CommandTest;

TEST_F(DumpCommands, DumpIsByteForByteRedisSeven) {
  Run("SET", "k", 10);
  EXPECT_THAT(Run("DUMP", "k"), IsBulk(std::string("\0\xc0\n\n\0n\x9fWE\x0e\xae"
                                                   "c\xbb",
                                                   13)));
  EXPECT_THAT(Run("DUMP", "missing"), IsNil());
}

TEST_F(DumpCommands, EveryEncodingRestoresAndDumpsAgain) {
  for (const RdbSample& sample : RdbSamples()) {
    SCOPED_TRACE(int{sample.body[0]});
    std::string payload = Sealed(sample.body);
    for (int round = 0; round < 2; ++round) {
      ASSERT_THAT(Run("RESTORE", "k", 0, payload, "REPLACE"), IsOk());
      EXPECT_THAT(client_.RunWords(sample.query), IsTexts(sample.reply));
      payload = Run("DUMP", "k").text;
    }
  }
}

TEST_F(DumpCommands, CutPayloadIsRefusedAndChangedOneIsRefusedOrUsable) {
  for (const RdbSample& sample : RdbSamples()) {
    for (size_t offset = 0; offset < sample.body.size(); ++offset) {
      ASSERT_THAT(Run("RESTORE", "k", 0, Sealed(sample.body.substr(0, offset)), "REPLACE"),
                  IsError("ERR Bad data format"));
      std::string changed = sample.body;
      changed[offset] = static_cast<char>(OneIn(2) ? random_.Next() : changed[offset] + 1);
      if (Run("RESTORE", "k", 0, Sealed(changed), "REPLACE").kind == '-') continue;
      const Reply dumped = Run("DUMP", "k");
      if (dumped.kind == '$') ASSERT_THAT(Run("RESTORE", "k", 0, dumped.text, "REPLACE"), IsOk());
    }
  }
}

TEST_F(DumpCommands, WellFormedValuesThatBreakARuleAreRefused) {
  const std::string bodies[] = {
      RdbText().Raw(Type::kSet).Lengths({0}).text(),
      RdbText().Raw(Type::kSet).Lengths({uint64_t{1} << 60}).Strings({"a"}).text(),
      RdbText().Raw(Type::kSet).Lengths({2}).Strings({"a", "a"}).text(),
      RdbText().Raw(Type::kHashListpack).Packed({"a", "1", "a", "2"}).text(),
      RdbText().Raw(Type::kHashListpack).Packed({"a"}).text(),
      RdbText().Raw(Type::kHashListpackWithDeadlines).Raw(int64_t{0}).Packed({"a", "1", "-5"}).text(),
      RdbText().Raw(Type::kSortedSet).Lengths({1}).Strings({"a"}).Raw(~uint64_t{0}).text(),
      RdbText().Raw(Type::kSortedSetListpack).Packed({"a", "2", "b", "1"}).text(),
      RdbText().Raw(Type::kModule).Lengths({1}).text(),
      RdbText().Raw(Type::kString).Strings({"a", "left over"}).text(),
  };
  Run("SET", "k", "old");
  for (const std::string& body : bodies) {
    EXPECT_THAT(Run("RESTORE", "k", 0, Sealed(body), "REPLACE"), IsError("ERR Bad data format"))
        << testing::PrintToString(body);
  }
  EXPECT_THAT(Run("GET", "k"), IsBulk("old"));
}

TEST_F(DumpCommands, WrongChecksumOrNewerVersionIsRefused) {
  for (const std::string& payload : {std::string(), "x" + kPayload, Sealed(kPayload.substr(0, 7), 16)}) {
    EXPECT_THAT(Run("RESTORE", "k", 0, payload), IsError("ERR DUMP payload version or checksum are wrong"));
  }
}

TEST_F(DumpCommands, ArgumentsAreChecked) {
  EXPECT_THAT(Run("RESTORE", "k", -1, kPayload), IsError("ERR Invalid TTL value"));
  EXPECT_THAT(Run("RESTORE", "k", INT64_MAX, kPayload), IsError("ERR invalid expire time"));
  EXPECT_THAT(Run("RESTORE", "k", 0, kPayload, "FREQ", 256), IsError("ERR Invalid FREQ value"));
  EXPECT_THAT(Run("RESTORE", "k", 0, kPayload, "IDLETIME", 1, "FREQ", 1), IsError("ERR syntax error"));
  EXPECT_THAT(Run("RESTORE", "k", 0, kPayload, "IDLETIME", 1000), IsOk());
  EXPECT_THAT(Run("OBJECT", "IDLETIME", "k"), IsInteger(1000));
  EXPECT_THAT(Run("RESTORE", "k", 0, kPayload), IsError("BUSYKEY"));
}

TEST_F(DumpCommands, DeadlineIsLoggedAsAMomentAndAPastOneDeletes) {
  Run("RESTORE", "k", 5000, kPayload);
  EXPECT_THAT(Run("RESTORE", "k", 1, kPayload, "ABSTTL", "REPLACE"), IsOk());
  EXPECT_THAT(TakeFeed(), ElementsAre(StartsWith("RESTORE k " + std::to_string(NowInMilliseconds() + 5000)), "DEL k"));
  EXPECT_THAT(TakeEvents(), ElementsAre("restore k", "del k"));
}

}  // namespace
}  // namespace ketch
