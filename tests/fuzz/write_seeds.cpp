// usage: write_seeds FOLDER
// Writes each fuzzer's first inputs into FOLDER/<its name>/.

#include "aof/aof_text.h"
#include "cluster/message_samples.h"
#include "ketch/base/file_system.h"
#include "ketch/base/random.h"
#include "ketch/cluster/bus_codec.h"
#include "rdb/rdb_samples.h"

namespace ketch {
namespace {

void WriteSeeds(const std::string& root) {
  int count = 0;
  const auto write = [&](std::string_view fuzzer, std::string_view input, std::string_view variant = "\3") {
    const std::string folder = JoinPath(root, fuzzer);
    RealFileSystem().CreateDirectory(folder);
    RealFileSystem()
        .Open(JoinPath(folder, "seed-" + std::to_string(++count)), OpenMode::kReplace)
        ->Write(0, {variant, input});
  };

  const std::string set = PlainCommand({"SET", "key", "value"});
  const std::string transaction = PlainCommand({"MULTI"}) + set + set + PlainCommand({"EXEC"});
  write("resp", transaction);
  write("resp", "SET \"a\\x00\\n\" 'b\\'' c\r\n\r\n*0\r\nPING\n");

  RdbText preface;
  preface.Raw(rdb::Opcode::kAttribute).Strings({"ctime", "5"}).Raw(rdb::Opcode::kSelectDatabase).Lengths({1});
  preface.Raw(rdb::Opcode::kDatabaseSize).Lengths({2, 1}).Raw(rdb::Opcode::kDeadline).Raw(int64_t{7});
  for (const RdbSample& sample : RdbSamples()) {
    write("restore", sample.body);
    write("restore", sample.body, "\2");
    write("rdb", UncheckedRdbFile(preface.text() + RdbRecord("a", sample.body) + RdbRecord("b", sample.body)));
  }

  for (const std::string& body : SampleHashesWithOwnTemplates()) write("restore", SampleKeyMetadata() + body);
  write("restore", SampleValkeyHash(7), "\7");
  write("rdb", UncheckedRdbFile(SampleSlotImport() + RdbRecord("a", SampleValkeyHash(7)), "VALKEY080"));
  write("rdb", UncheckedRdbFile(SampleModuleRecord() + SampleRecordsOfTemplate() + SampleKeyMetadata() +
                                    RdbRecord("a", SampleModuleValue()) + RdbRecord("b", SampleArray()),
                                "REDIS0015"));

  write("aof", "{#BASE\r\n}{" + set + "}{#END\r\n}");
  write("aof", "{" + set + "}{" + transaction + "}");
  write("aof", "#TS:17\r\n" + transaction + Framed(set) + set);
  write("aof", UncheckedRdbFile(RdbRecord("a", RdbSamples()[0].body)) + set);
  write("aof", "file \"a b\" seq 1 type b\nfile c seq 1 type h\nfile d seq 2 type i startoffset 0\n", "m");

  for (const cluster::Message& message : cluster::MessageSamples()) {
    const std::string bytes = EncodeMessage(message, Security::kPlain);
    write("bus", bytes + bytes, "\2");
    write("bus", bytes);
  }

  // Its input is a list of choices, so any bytes will do.
  Random random(1);
  for (char variant = 0; variant < 32; ++variant) {
    std::string choices(2000, '\0');
    for (char& choice : choices) choice = static_cast<char>(random.Next());
    write("commands", choices, {&variant, 1});
  }
}

}  // namespace
}  // namespace ketch

int main(int count, char** words) {
  if (count != 2) return 2;
  ketch::WriteSeeds(words[1]);
}
