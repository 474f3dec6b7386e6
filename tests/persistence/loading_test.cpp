#include <gmock/gmock.h>

#include "aof/aof_text.h"
#include "ketch/persistence/aof_repair.h"
#include "ketch/persistence/persistence.h"
#include "ketch/rdb/damage.h"
#include "ketch/rdb/rdb_loader.h"
#include "ketch/server/engine.h"
#include "ketch/server/trial_load.h"
#include "persistence/restart.h"
#include "rdb/rdb_samples.h"

namespace ketch {
namespace {

using rdb::Opcode;
using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;

const std::string kIncrement = "appendonlydir/appendonly.aof.1.incr.aof";

std::string StringRecord(std::string_view key) { return RdbRecord(key, RdbSamples()[0].body); }

class Loading : public RestartTest {
 protected:
  std::string RefusalOfDump(const std::string& bytes) {
    disk_.Put("dump.rdb", bytes);
    return Refusal();
  }

  void PutLog(const std::vector<std::string>& increments) {
    AofManifest manifest;
    for (const std::string& contents : increments) {
      const size_t number = manifest.increments.size() + 1;
      manifest.increments.push_back({"appendonly.aof." + std::to_string(number) + ".incr.aof", number});
      disk_.Put("appendonlydir/" + manifest.increments.back().name, contents);
    }
    disk_.Put("appendonlydir/appendonly.aof.manifest", manifest.Format());
  }

  // Leaves a small AOF on the disk, and returns the data at each length at which its increment is whole.
  std::map<size_t, Contents> WriteSmallLog() {
    disk_.Put("dump.rdb", UncheckedRdbFile(StringRecord("base")));
    TestServer server(clock_, disk_, WithAof());
    TestClient client(server);
    std::map<size_t, Contents> states = {{0, server.Contents()}};
    for (const char* commands : {"SET a 100\r\n", "MULTI\r\nINCR a\r\nDEL base\r\nEXEC\r\n"}) {
      client.Send(commands);
      server.Settle();
      states[disk_.ReadFile(kIncrement).size()] = server.Contents();
    }
    disk_.Remove("dump.rdb");
    return states;
  }
};

TEST_F(Loading, NoChangedByteOfAnAofLoadsAsOtherData) {
  const Contents written = WriteSmallLog().rbegin()->second;
  for (const auto& [path, contents] : disk_.Files()) {
    for (size_t offset = 0; offset < contents.size(); ++offset) {
      FakeFileSystem damaged = disk_.AfterKill();
      damaged.Put(path, std::string(contents).replace(offset, 1, 1,
                                                      static_cast<char>(contents[offset] ^ (1 << random_.Below(8)))));
      try {
        ASSERT_EQ(Restart(damaged, WithAof()), written) << path << " at " << offset;
        ASSERT_TRUE(path.ends_with(".manifest")) << "Only a comment may change unnoticed.";
      } catch (const OperatorError& error) {
        ASSERT_THAT(error.what(), HasSubstr(path));
      }
    }
  }
}

TEST_F(Loading, AofCutAtAnyLengthLoadsExactlyItsWholeFrames) {
  const std::map<size_t, Contents> states = WriteSmallLog();
  const std::string whole = disk_.ReadFile(kIncrement);
  for (size_t length = 0; length <= whole.size(); ++length) {
    disk_.Put(kIncrement, whole.substr(0, length));
    const auto& [end, expected] = *std::prev(states.upper_bound(length));
    ASSERT_EQ(Restart(disk_, WithAof()), expected) << length;
    ASSERT_EQ(disk_.ReadFile(kIncrement).size(), end);
  }
}

TEST_F(Loading, MissingOrEmptiedBaseIsRefused) {
  WriteSmallLog();
  const std::string base = "appendonlydir/appendonly.aof.1.base.rdb";
  disk_.Put(base, "");
  EXPECT_THAT(Refusal(WithAof()), HasSubstr("ends too early"));
  disk_.Remove(base);
  EXPECT_THAT(Refusal(WithAof()), HasSubstr(base));
}

TEST_F(Loading, OnlyTheEndOfTheWholeLogMayBeTorn) {
  const std::string frame = Framed(PlainCommand({"SET", "a", "1"}));
  PutLog({frame + frame.substr(0, 70), frame});
  EXPECT_THAT(Refusal(WithAof()), HasSubstr("goes on in another"));
  PutLog({frame + frame.substr(0, 70), ""});
  EXPECT_THAT(Restart(disk_, WithAof()), ElementsAre(testing::Key("0/a")));
}

TEST_F(Loading, EachFileBeginsInDatabaseZero) {
  PutLog({PlainCommand({"SELECT", "2"}) + PlainCommand({"SET", "a", "1"}), PlainCommand({"SET", "b", "1"})});
  EXPECT_THAT(Restart(disk_, WithAof()), ElementsAre(testing::Key("0/b"), testing::Key("2/a")));
}

TEST_F(Loading, CommandThatIsBeyondThisServerStopsTheStart) {
  PutLog({PlainCommand({"SET", "a", "1"}) + PlainCommand({"SELECT", "99"})});
  EXPECT_THAT(Refusal(WithAof()), HasSubstr("\"ERR DB index is out of range\""));
  PutLog({PlainCommand({"OTHER.SET", "a"})});
  EXPECT_THAT(Refusal(WithAof()), HasSubstr("unknown command 'OTHER.SET'"));
  PutLog({PlainCommand({"MULTI"}) + PlainCommand({"SELECT", "99"}) + PlainCommand({"EXEC"})});
  EXPECT_THAT(Refusal(WithAof()), HasSubstr("DB index is out of range"));
  PutLog({Framed(PlainCommand({"SAVE"}))});
  EXPECT_THAT(Refusal(WithAof()), HasSubstr("no place in a log"));
}

TEST_F(Loading, CommandOfRedisThatFailsIsPassedOver) {
  const std::string fails = PlainCommand({"RENAME", "missing", "b"});
  PutLog({PlainCommand({"SET", "a", "\r\n-ERR unknown command"}) + PlainCommand({"GETSET", "a", "1"}) + fails +
          PlainCommand({"MULTI"}) + fails + PlainCommand({"SET", "c", "1"}) + PlainCommand({"EXEC"})});
  EXPECT_THAT(Restart(disk_, WithAof()), ElementsAre(testing::Key("0/a"), testing::Key("0/c")));
}

TEST_F(Loading, CommandInAFrameThatFailsStopsTheStartUntilTheLogIsMarked) {
  const std::string first = Framed(PlainCommand({"SET", "a", "-17"}));
  PutLog({first + Framed(PlainCommand({"GETSET", "a", "1"}) + PlainCommand({"RENAME", "missing", "b"})),
          Framed(PlainCommand({"LPUSH", "a", "1"}) + PlainCommand({"SET", "c", "1"}))});
  EXPECT_THAT(Refusal(WithAof()), HasSubstr("RENAME fails with \"ERR no such key\""));

  const DataSet log = DataSet::OfAof(disk_, {"appendonlydir", "appendonly.aof"});
  const CheckReport::Fault fault = TryLoading(disk_, log.files, 0).fault.value();
  EXPECT_TRUE(fault.failed_command);
  EXPECT_EQ(fault.offset, first.size());
  MarkInexact(disk_, log, fault.sound_end.value());
  EXPECT_EQ(TryLoading(disk_, log.files, 0).commands_passed_over, 2);
  EXPECT_THAT(Restart(disk_, WithAof()), ElementsAre(testing::Key("0/a"), testing::Key("0/c")));
}

TEST_F(Loading, TrialFindsWhatChecksumsCannot) {
  for (const std::string& commands :
       {PlainCommand({"OTHER.SET", "a"}), PlainCommand({"MULTI"}), PlainCommand({"SELECT", "x"})}) {
    PutLog({Framed(commands)});
    const CheckReport::Fault fault = TryLoading(disk_, {{kIncrement, DataFile::Kind::kIncrement}}, 0).fault.value();
    EXPECT_FALSE(fault.failed_command) << commands;
    EXPECT_EQ(fault.sound_end.value().offset, 0);
  }
}

TEST_F(Loading, StreamCountersThatTheirWriterLetOverflowLoadAtTheLimit) {
  PutLog({Framed(PlainCommand({"XGROUP", "CREATE", "s", "g", "0", "MKSTREAM"}) +
                 PlainCommand({"XSETID", "s", "2-1", "ENTRIESADDED", "9223372036854775807"}) +
                 PlainCommand({"XGROUP", "SETID", "s", "g", "2-1", "ENTRIESREAD", "-9223372036854775808"}))});
  EXPECT_THAT(Restart(disk_, WithAof()).at("0/s"), HasSubstr("entries-read\r\n:9223372036854775807"));
}

TEST_F(Loading, KeysDoNotExpireInTheMiddleOfAReplay) {
  PutLog({PlainCommand({"SET", "kept", "1", "PXAT", "5"}) + PlainCommand({"PERSIST", "kept"}) +
          PlainCommand({"SET", "gone", "1", "PXAT", "5"}) + PlainCommand({"INCR", "gone"})});
  EXPECT_THAT(Restart(disk_, WithAof()), ElementsAre(testing::Key("0/kept")));
}

TEST_F(Loading, ClientsAreToldToWaitWhileALongLoadRuns) {
  std::string frames;
  for (int i = 0; i < 20; ++i) frames += Framed(PlainCommand({"INCR", "count"}));
  PutLog({frames});
  clock_.SimulateWork(Milliseconds(10));
  TestServer server(clock_, disk_, WithAof());
  TestClient client(server);
  client.Send("GET count\r\nINFO persistence\r\n");
  while (server.engine().persistence().loading()) server.EndTurn();
  EXPECT_THAT(client.Read(), IsError("LOADING"));
  EXPECT_THAT(client.Read().text, AllOf(HasSubstr("\nloading:1"), HasSubstr("loading_loaded_perc:")));
  client.Send("GET count\r\n");
  server.EndTurn();
  EXPECT_THAT(client.Read(), IsBulk("20"));
}

TEST_F(Loading, UnusableDumpIsRefusedWithNameOffsetAndReason) {
  EXPECT_THAT(RefusalOfDump("REDIS0016\xff"), HasSubstr("'dump.rdb': at offset 5, RDB version 16 is too new"));
  EXPECT_THAT(RefusalOfDump("<html></html>"), HasSubstr("does not begin like an RDB file"));
  EXPECT_THAT(RefusalOfDump(UncheckedRdbFile(StringRecord("a")).substr(0, 14)), HasSubstr("ends too early"));
  EXPECT_THAT(RefusalOfDump(UncheckedRdbFile("") + "x"), HasSubstr("bytes follow"));
  EXPECT_THAT(RefusalOfDump(UncheckedRdbFile("\6\1k")), HasSubstr("a module's value"));
  EXPECT_THAT(RefusalOfDump(UncheckedRdbFile("\xf5\1x")), HasSubstr("function library does not load"));
  EXPECT_THAT(RefusalOfDump(UncheckedRdbFile("\xfe\x10" + StringRecord("a"))), HasSubstr("'databases'"));
  EXPECT_THAT(RefusalOfDump(UncheckedRdbFile(StringRecord("a") + StringRecord("a"))), HasSubstr("occurs twice"));
}

TEST_F(Loading, DumpLosesItsExpiredKeysAndEmptyCollections) {
  RdbText records;
  records.Raw(Opcode::kSlotSizes)
      .Lengths({1, 2, 3})
      .Raw(Opcode::kDeadlineInSeconds)
      .Raw(int32_t{5})
      .Bytes(StringRecord("expired"));
  records.Raw(Opcode::kDeadline).Raw(int64_t{5}).Raw(rdb::Type::kSet).Strings({"empty"}).Lengths({0});
  records.Raw(Opcode::kFrequency).Raw(uint8_t{9}).Bytes(StringRecord("kept"));
  disk_.Put("dump.rdb", UncheckedRdbFile(records.text()));
  EXPECT_THAT(Restart(disk_), ElementsAre(testing::Key("0/kept")));
}

TEST_F(Loading, RdbThatComesByteByByteGivesTheSameData) {
  std::string records;
  for (const RdbSample& sample : RdbSamples()) records += RdbRecord(std::to_string(sample.body[0]), sample.body);
  disk_.Put("dump.rdb", UncheckedRdbFile(records));
  TestServer server(clock_, disk_);
  TestClient client(server);
  client.Run("SAVE");
  const Contents whole = server.Contents();
  ASSERT_EQ(whole.size(), RdbSamples().size());

  for (const std::string& file : {UncheckedRdbFile(records), disk_.ReadFile("dump.rdb")}) {
    client.Run("FLUSHALL");
    const auto other = server.engine().keyspace().CreateSibling();
    RdbLoader loader(*other, {});
    std::string pending;
    for (const char byte : file) pending.erase(0, loader.Consume(pending += byte));
    EXPECT_TRUE(loader.parser().done());
    server.engine().keyspace().TakeDataOf(*other);
    EXPECT_EQ(server.Contents(), whole);
  }
}

TEST_F(Loading, FunctionLibrariesGoThroughASnapshot) {
  struct Libraries final : FunctionLibraries {
    std::vector<std::string> Sources() const override { return sources; }
    void Replace(const std::vector<std::string>& others) override { sources = others; }
    std::vector<std::string> sources = {"first", "second"};
  } libraries;
  TestServer server(clock_, disk_);
  server.engine().persistence().snapshots().set_libraries(&libraries);
  TestClient(server).Run("SAVE");
  libraries.sources = {"later"};
  server.engine().persistence().ReloadRdb(false);
  EXPECT_THAT(libraries.sources, ElementsAre("first", "second"));
}

TEST_F(Loading, FailedReloadKeepsTheData) {
  TestServer server(clock_, disk_);
  TestClient(server).Run("SET", "a", 1);
  disk_.Put("dump.rdb", UncheckedRdbFile(StringRecord("b")) + "x");
  EXPECT_THROW(server.engine().persistence().ReloadRdb(false), OperatorError);
  EXPECT_THAT(server.Contents(), ElementsAre(testing::Key("0/a")));
}

TEST_F(Loading, ImportedAofDoesNotComeBackInThePlaceOfABackup) {
  const std::string old = PlainCommand({"SET", "old", "1"});
  disk_.Put("appendonly.aof", old);
  EXPECT_THAT(Restart(disk_, WithAof()), ElementsAre(testing::Key("0/old")));
  EXPECT_EQ(disk_.ReadFile("appendonly.aof.old"), old);

  disk_.Put("appendonly.aof", old);  // As after a crash between the import and the renaming.
  Restart(disk_, WithAof());
  EXPECT_TRUE(disk_.Exists("appendonly.aof.old.2"));

  disk_.Remove("appendonlydir/appendonly.aof.manifest");
  disk_.Put("dump.rdb", UncheckedRdbFile(StringRecord("backup")));
  EXPECT_THAT(Restart(disk_, WithAof()), ElementsAre(testing::Key("0/backup")));
}

TEST_F(Loading, ClockThatIsBehindLeavesTheTimesOfDeliveries) {
  TestServer server(clock_, disk_, WithAof(AppendFsync::kAlways));
  TestClient client(server);
  client.Run("XGROUP", "CREATE", "jobs", "g", 0, "MKSTREAM");
  client.Run("XADD", "jobs", "*", "f", "v");
  client.Run("XREADGROUP", "GROUP", "g", "c", "STREAMS", "jobs", ">");
  EXPECT_EQ(Restart(disk_.AfterKill(), WithAof(AppendFsync::kAlways), clock_.Now() - Seconds(5)), server.Contents());
}

TEST_F(Loading, FilesWhoseManifestIsGoneAreNotOverwritten) {
  {
    TestServer server(clock_, disk_, WithAof(AppendFsync::kAlways));
    TestClient(server).Run("SET", "precious", 1);
  }
  disk_.Remove("appendonlydir/appendonly.aof.manifest");
  const auto stray = disk_.Files();
  TestServer server(clock_, disk_, WithAof(AppendFsync::kAlways));
  TestClient(server).Run("BGREWRITEAOF");
  EXPECT_THAT(disk_.Files(), testing::IsSupersetOf(stray));
}

}  // namespace
}  // namespace ketch
