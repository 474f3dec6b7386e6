// The files and payloads of newer releases of Redis and Valkey, and logs in their other layouts.

#include <gmock/gmock.h>

#include "aof/aof_text.h"
#include "ketch/persistence/rdb_conversion.h"
#include "ketch/rdb/dump_payload.h"
#include "ketch/rdb/rdb_loader.h"
#include "ketch/server/engine.h"
#include "persistence/restart.h"
#include "rdb/rdb_samples.h"

namespace ketch {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::StartsWith;

constexpr int64_t kFarDeadline = 4'000'000'000'000;

std::string PayloadOf(std::string_view body, int version) {
  return RdbText().Bytes(body).Raw(static_cast<uint16_t>(version)).Raw(uint64_t{0}).text();
}

class PeerData : public RestartTest {
 protected:
  static Settings Dropping(Settings settings = {}) {
    settings.drop_unsupported_keys = true;
    return settings;
  }

  void PutDump(std::string_view header, std::string_view records) {
    disk_.Put("dump.rdb", UncheckedRdbFile(records, header));
  }

  void PutRedisLog(const std::string& commands) {
    disk_.Put("appendonlydir/appendonly.aof.manifest", "file appendonly.aof.1.incr.aof seq 1 type i\n");
    disk_.Put("appendonlydir/appendonly.aof.1.incr.aof", commands);
  }

  const std::string plain_ = RdbRecord("k", RdbSamples()[0].body);
};

TEST_F(PeerData, HashesOfATemplateLoadAndAreSavedInTheOldestVersion) {
  PutDump("REDIS0015", SampleRecordsOfTemplate() + SampleKeyMetadata() + plain_);
  TestServer server(clock_, disk_);
  TestClient client(server);
  for (const char* key : {"packed", "plain"}) EXPECT_THAT(client.Run("HGETALL", key), IsTexts({"a", "7", "b", "8"}));
  EXPECT_THAT(client.Run("DBSIZE"), IsInteger(3));
  client.Run("SAVE");
  EXPECT_THAT(disk_.ReadFile("dump.rdb"), StartsWith("REDIS0010"));
}

TEST_F(PeerData, PayloadsOfBothDialectsRestoreWithoutAChecksum) {
  TestServer server(clock_, disk_);
  TestClient client(server);
  std::vector<std::string> payloads;
  for (const std::string& body : SampleHashesWithOwnTemplates())
    payloads.push_back(PayloadOf(SampleKeyMetadata() + body, 15));
  payloads.push_back(PayloadOf(SampleValkeyHash(kFarDeadline), 80));
  for (const std::string& payload : payloads) {
    EXPECT_THAT(client.Run("RESTORE", "k", 0, payload, "REPLACE"), IsOk());
    EXPECT_THAT(client.Run("HGETALL", "k"), IsTexts({"a", "7", "b", "8"}));
  }
  EXPECT_THAT(client.Run("HPEXPIRETIME", "k", "FIELDS", 2, "a", "b"),
              IsArray({IsInteger(kFarDeadline), IsInteger(-1)}));
  EXPECT_THAT(client.Run("RESTORE", "other", 0, PayloadOf(SampleArray(), 14)), IsError("ERR Bad data format"));
}

TEST_F(PeerData, NewerPayloadIsLoggedInAFormThatBothPeersTake) {
  TestServer server(clock_, disk_, WithAof());
  TestClient(server).Run("RESTORE", "k", 0, PayloadOf(SampleValkeyHash(kFarDeadline), 80));
  const std::string log = disk_.ReadFile("appendonlydir/appendonly.aof.1.incr.aof");
  EXPECT_THAT(log, HasSubstr(PlainCommand({"HPEXPIREAT", "k", std::to_string(kFarDeadline), "FIELDS", "1", "a"})));
  EXPECT_THAT(log, testing::Not(HasSubstr(SampleValkeyHash(kFarDeadline))));
  EXPECT_EQ(Restart(disk_.AfterKill(), WithAof()), server.Contents());
}

TEST_F(PeerData, NewRecordsMayComeByteByByte) {
  const std::string foreign = SampleModuleRecord() + SampleKeyMetadata() + RdbRecord("m", SampleModuleValue()) +
                              RdbRecord("a", SampleArray()) + RdbRecord("own", SampleHashesWithOwnTemplates()[1]);
  const std::pair<std::string, size_t> files[] = {
      {UncheckedRdbFile(foreign + SampleRecordsOfTemplate(), "REDIS0015"), 3},
      {UncheckedRdbFile(SampleSlotImport() + RdbRecord("h", SampleValkeyHash(kFarDeadline)), "VALKEY080"), 1}};
  TestServer server(clock_, disk_);
  for (const auto& [file, keys] : files) {
    const auto data = server.engine().keyspace().CreateSibling();
    RdbLoader loader(*data, {.drop_unsupported = true});
    while (!loader.parser().done()) loader.Consume(file.substr(loader.parser().offset(), loader.parser().wanted()));
    EXPECT_EQ(data->KeyCount(), keys);
  }
}

TEST_F(PeerData, MixedDialectsAndBrokenTemplatesAreRefused) {
  const std::string template_of_one = RdbText().Raw(rdb::Opcode::kHashTemplate).Lengths({5, 1}).Strings({"a"}).text();
  const std::string two_values =
      RdbText().Raw(rdb::Type::kHashListpackOfTemplate).Strings({"k"}).Packed({"5", "7", "8"}).text();
  const std::array<std::string, 3> cases[] = {
      {"REDIS0080", "", "at offset 0, the header \"REDIS0080\" names a version that is too new, or"},
      {"VALKEY012", "", "names a version that is too new, or"},
      {"VALKEY081", "", "RDB version 81 is too new"},
      {"VALKEY080", RdbRecord("k", SampleArray()),
       "at offset 10, a value is of the type 28, which the format VALKEY080"},
      {"VALKEY080", template_of_one, "unknown type 242"},
      {"REDIS0011", RdbRecord("k", SampleValkeyHash(1)), "type 22, which the format REDIS0011 does not have"},
      {"REDIS0012", SampleSlotImport(), "unknown type 243"},
      {"REDIS0015", two_values, "a template that has not been defined"},
      {"REDIS0015", template_of_one + two_values, "one value for each field"},
      {"REDIS0015", template_of_one + template_of_one, "template occurs twice"},
      {"VALKEY080", RdbRecord("k", SampleValkeyHash(-2)), "deadline is out of range"}};
  for (const auto& [header, records, reason] : cases) {
    PutDump(header, records);
    EXPECT_THAT(Refusal(), AllOf(HasSubstr("'dump.rdb'"), HasSubstr(reason)));
  }
}

TEST_F(PeerData, RelaxedCheckLoadsAFutureFileWhoseRecordsAreKnown) {
  Settings relaxed;
  relaxed.rdb_version_check = VersionCheck::kRelaxed;
  PutDump("REDIS0019", plain_);
  EXPECT_THAT(Restart(disk_, relaxed), ElementsAre(testing::Key("0/k")));
  PutDump("REDIS0019", "\x50");
  EXPECT_THAT(Refusal(relaxed), HasSubstr("unknown type 80"));
}

TEST_F(PeerData, KeysThatCannotBeHeldAreCountedAndRefusedOrDropped) {
  const std::string deadline = RdbText().Raw(rdb::Opcode::kDeadline).Raw(int64_t{5}).text();
  PutDump("REDIS0014", RdbRecord("m", SampleModuleValue()) + RdbRecord("n", SampleModuleValue()) + deadline +
                           RdbRecord("a", SampleArray()) + plain_);
  EXPECT_THAT(Refusal(),
              AllOf(HasSubstr("at offset 9"), HasSubstr("2 key(s) of the module type 'AAAAAAAAB', such as \"m\""),
                    HasSubstr("1 key(s) of the type 'array'"), HasSubstr("drop-unsupported-keys")));
  EXPECT_THAT(Restart(disk_, Dropping()), ElementsAre(testing::Key("0/k")));
}

TEST_F(PeerData, SuchKeysInALogAreTooAndTheRestOfTheirTransactionStays) {
  const std::string set_json = PlainCommand({"JSON.SET", "j", "$", "1"});
  PutRedisLog(PlainCommand({"FT.CREATE", "i", "SCHEMA", "t", "TEXT"}) + set_json + PlainCommand({"MULTI"}) + set_json +
              PlainCommand({"SET", "k", "v"}) + PlainCommand({"EXEC"}) +
              PlainCommand({"RESTORE", "a", "0", PayloadOf(SampleArray(), 14)}) +
              PlainCommand({"ARSET", "b", "0", "x"}));
  EXPECT_THAT(Refusal(WithAof()), AllOf(HasSubstr("1.incr.aof"), HasSubstr("1 key(s) of the module 'ReJSON'"),
                                        HasSubstr("2 key(s) of the type 'array'")));
  EXPECT_THAT(Restart(disk_, Dropping(WithAof())), ElementsAre(testing::Key("0/k")));
}

TEST_F(PeerData, KeyThatADroppedOneHasReplacedStaysGone) {
  PutRedisLog(PlainCommand({"MSET", "a", "1", "b", "1", "c", "1", "kept", "1"}) +
              PlainCommand({"ARSET", "array", "0", "x"}) + PlainCommand({"COPY", "array", "a", "REPLACE"}) +
              PlainCommand({"RENAME", "array", "b"}) +
              PlainCommand({"RESTORE", "c", "0", PayloadOf(SampleArray(), 14), "REPLACE"}));
  EXPECT_THAT(Restart(disk_, Dropping(WithAof())), ElementsAre(testing::Key("0/kept")));
}

TEST_F(PeerData, DamagedEndOfALogIsCutOffOnlyWithinTheSetting) {
  PutRedisLog(PlainCommand({"SET", "k", "v"}) + "garbage");
  Settings settings = WithAof();
  settings.aof_load_corrupt_tail_max_size = 6;
  EXPECT_THAT(Refusal(settings), HasSubstr("neither a frame nor a command"));
  settings.aof_load_corrupt_tail_max_size = 7;
  EXPECT_THAT(Restart(disk_, settings), ElementsAre(testing::Key("0/k")));
  EXPECT_THAT(Restart(disk_, WithAof()), ElementsAre(testing::Key("0/k")));
}

TEST_F(PeerData, FailingCommandOfRedisIsRefusedUnderPanic) {
  PutRedisLog(PlainCommand({"SET", "k", "v"}) + PlainCommand({"INCR", "k"}));
  Settings settings = WithAof();
  settings.propagation_error_behavior = PropagationErrors::kPanic;
  EXPECT_THAT(Refusal(settings), HasSubstr("INCR fails"));
}

TEST_F(PeerData, UpgradeThatRedisLeftHalfwayIsFinishedWhereverThePowerFails) {
  disk_.Put("appendonlydir/appendonly.aof.manifest", "file appendonly.aof seq 1 type b\n");
  disk_.Put("appendonly.aof", PlainCommand({"INCR", "k"}));
  const Contents once = Restart(disk_.AfterKill(), WithAof());
  ASSERT_THAT(once, ElementsAre(testing::Key("0/k")));
  disk_.after_each_operation = [&] { EXPECT_EQ(Restart(disk_.AfterPowerCut(&random_), WithAof()), once); };
  EXPECT_EQ(Restart(disk_, WithAof()), once);
  EXPECT_FALSE(disk_.Exists("appendonly.aof"));
}

TEST_F(PeerData, BaseOfCommandsHoldsEveryValueAndShowsAnyCut) {
  Settings settings = WithAof();
  settings.aof_use_rdb_preamble = false;
  TestServer server(clock_, disk_, settings);
  TestClient client(server);
  for (const RdbSample& sample : RdbSamples()) {
    ASSERT_THAT(client.Run("RESTORE", int{sample.body[0]}, 5000, PayloadOf(sample.body, 14)), IsOk());
  }
  client.Run("SELECT", 2);
  client.Run("SETRANGE", "long", 2 << 20, "x");
  client.Run("EVAL",
             "for i = 1, 600 do redis.call('SADD', 's', 'm' .. i) redis.call('ZADD', 'z', i / 7, i) "
             "redis.call('HSET', 'h', i, i) redis.call('RPUSH', 'l', i) end",
             0);
  client.Run("HPEXPIRE", "h", 5000, "FIELDS", 2, 1, 600);
  client.Run("BGREWRITEAOF");
  EXPECT_EQ(Restart(disk_.AfterKill(), settings), server.Contents());

  const std::string path = "appendonlydir/appendonly.aof.2.base.aof";
  const std::string base = disk_.ReadFile(path);
  FakeFileSystem cut = disk_.AfterKill();
  cut.Put(path, base.substr(0, base.rfind("#K1 ")));
  EXPECT_THROW(Restart(cut, settings), OperatorError);
}

TEST_F(PeerData, ConversionKeepsFieldDeadlinesInEitherDialectOrNamesTheKeys) {
  PutDump("VALKEY080", RdbRecord("h", SampleValkeyHash(kFarDeadline)) + plain_);
  const Contents original = Restart(disk_);
  for (const auto& [release, header] : {std::pair("redis-8.8", "REDIS0012"), std::pair("valkey-9.1.0", "VALKEY080")}) {
    ConvertRdb(disk_, {"dump.rdb", "new.rdb", NewestVersionOf(release).value()});
    disk_.Rename("new.rdb", "dump.rdb");
    EXPECT_THAT(disk_.ReadFile("dump.rdb"), StartsWith(header));
    EXPECT_EQ(Restart(disk_), original);
  }
  EXPECT_THAT(ConvertRdb(disk_, {"dump.rdb", "new.rdb", NewestVersionOf("valkey-8.1").value()}).losses,
              ElementsAre("the field deadlines of 1 key(s): \"h\""));
  EXPECT_FALSE(disk_.Exists("new.rdb"));
  for (const char* release : {"redis-6.2", "redis", "valkey-x", "other-9"})
    EXPECT_EQ(NewestVersionOf(release), std::nullopt);
}

}  // namespace
}  // namespace ketch
