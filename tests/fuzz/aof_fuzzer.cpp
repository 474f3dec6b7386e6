// The AOF loader either refuses a file and leaves it alone, or leaves one that ketch-check finds sound and that loads
// as the same data again.

#include <optional>
#include <string>

#include "aof/aof_text.h"
#include "fuzz/fuzz_target.h"
#include "ketch/base/log.h"
#include "ketch/persistence/data_check.h"
#include "ketch/persistence/data_loader.h"
#include "ketch/persistence/digest.h"
#include "ketch/rdb/damage.h"
#include "support/fake_file_system.h"

namespace ketch {
namespace {

// The real commands may rightly take gigabytes on request, which is no fault of the loader.
void Put(Call& call) {
  const auto [key, value] = call.args.Take<Key, Bytes>();
  KeyWriter writer = call.db.Open(key);
  writer.SetString(value);
  writer.Changed();
  call.reply.Ok();
}
constexpr Command kCommands[] = {
    {.name = "set", .arity = 3, .flags = kWrite, .keys = {OneKey(kOverwritesKey)}, .run = Put}};

const std::vector<DataFile> kFiles = {{"log", DataFile::Kind::kCommands}};

std::optional<std::string> Load(FileSystem& disk) {
  FuzzedData data;
  Dispatcher dispatcher(data.keyspace, FuzzedData::SettingsFor(false), data.clock);
  dispatcher.commands().Add(group::kString, kCommands);
  try {
    DataLoader(dispatcher, disk, kFiles, {}).Run();
  } catch (const OperatorError&) {
    return std::nullopt;
  }
  return DigestOfData(data.keyspace);
}

// No fuzzer guesses a checksum, so what stands between braces is framed for it.
std::string WithFrames(std::string_view input) {
  std::string file;
  for (size_t open = 0, close = 0; (close = input.find('}', open = input.find('{'))) != input.npos;
       input.remove_prefix(close + 1)) {
    file += input.substr(0, open);
    file += Framed(std::string(input.substr(open + 1, close - open - 1)));
  }
  return file += input;
}

void FuzzManifest(std::string_view input) {
  AofManifest manifest;
  try {
    manifest = AofManifest::Parse(input);
  } catch (const Damage&) {
    return;
  }
  KETCH_ASSERT(AofManifest::Parse(manifest.Format()) == manifest);
}

}  // namespace

void Fuzz(uint8_t variant, std::string_view input) {
  if (variant == 'm') return FuzzManifest(input);
  SetLogLevel(LogLevel::kNothing);
  const std::string file = WithFrames(input);
  FakeFileSystem disk;
  disk.Put("log", file);
  const std::optional<std::string> digest = Load(disk);
  const CheckReport report = CheckDataFiles(disk, kFiles);
  if (!digest) return KETCH_ASSERT(disk.ReadFile("log") == file);
  KETCH_ASSERT(file.starts_with(disk.ReadFile("log")) && !report.fault && Load(disk) == digest);
}

}  // namespace ketch
