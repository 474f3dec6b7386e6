#include "ketch/persistence/rdb_conversion.h"

#include <algorithm>
#include <array>
#include <utility>

#include <fmt/core.h>

#include "ketch/aof/aof_folder.h"
#include "ketch/base/numbers.h"
#include "ketch/base/text.h"
#include "ketch/hashing/crc64.h"
#include "ketch/rdb/byte_sink.h"
#include "ketch/rdb/file_window.h"
#include "ketch/rdb/snapshot_encoder.h"

namespace ketch {
namespace {

// One reading of a file from its start to its end.
class FilePass : private RdbParser::Consumer {
 public:
  explicit FilePass(const File& file) : file_(file), parser_(*this, limits_, file.Size()) {}
  virtual ~FilePass() = default;

  const RdbParser& Run(std::string_view phase, const OnProgress& on_progress) {
    FileWindow window(file_, 0, file_.Size());
    try {
      while (!parser_.done()) {
        window.Skip(parser_.Consume(window.Peek(parser_.wanted())));
        if (on_progress) on_progress(phase, window.offset(), window.offset() + window.remaining());
      }
      if (window.remaining() > 0) throw Damage(parser_.offset(), "bytes follow the end of the data");
    } catch (const Damage& damage) {
      throw damage.InFile(file_.path());
    }
    return parser_;
  }

 private:
  void ExpectKeys(RdbParser::Place /*place*/, size_t /*count*/) override {}
  void AddLibrary(RdbParser::Place /*place*/, std::string_view /*source*/) override {}

  const File& file_;
  const EncodingLimits limits_;
  RdbParser parser_;
};

// The first pass, which finds what the header must say and what would be lost.
class Inventory final : public FilePass {
 public:
  using FilePass::FilePass;

  // Version 10 has no room for the time at which a consumer was last active.
  rdb::Version VersionFor(rdb::Version newest) const {
    const auto version = rdb::Version::OldestFor(extras_, newest);
    return has_streams_ && version == rdb::kRedis70 && newest != rdb::kRedis70 ? rdb::kRedis72 : version;
  }

  std::vector<std::string> LossesIn(rdb::Version version) const {
    std::vector<std::string> losses;
    for (const Holders& holders : holders_) {
      if (holders.count == 0 || (version.extras() & holders.extra) != 0) continue;
      losses.push_back(fmt::format("the {} of {} key(s): {}{}", holders.what, holders.count, Join(holders.names, ", "),
                                   holders.count > holders.names.size() ? ", ..." : ""));
    }
    return losses;
  }

  const std::vector<std::string>& libraries() const { return libraries_; }
  const std::vector<RdbEncoder::DatabaseSize>& sizes() const { return sizes_; }
  uint64_t keys() const { return keys_; }

 private:
  struct Holders {
    Extras extra;
    std::string_view what;
    uint64_t count = 0;
    std::vector<std::string> names;
  };

  void AddEntry(RdbParser::Place place, OwnedEntry entry, const KeyUsage& /*usage*/) override {
    constexpr size_t kMostNamed = 100;
    constexpr size_t kMostSized = 1024;
    ++keys_;
    has_streams_ = has_streams_ || entry->type() == ValueType::kStream;
    extras_ |= entry->extras();
    for (Holders& holders : holders_) {
      if ((entry->extras() & holders.extra) == 0 || ++holders.count > kMostNamed) continue;
      holders.names.push_back(Quote(entry->key()));
      if (place.database != 0) holders.names.back() += fmt::format(" in database {}", place.database);
    }
    if (place.database >= kMostSized) return;
    sizes_.resize(std::max<size_t>(sizes_.size(), place.database + 1));
    ++sizes_[place.database].keys;
    if (entry->deadline()) ++sizes_[place.database].deadlines;
  }

  void AddLibrary(RdbParser::Place /*place*/, std::string_view source) override { libraries_.emplace_back(source); }

  std::array<Holders, 3> holders_ = {{{kFieldDeadlines, "field deadlines"},
                                      {kIdempotentIds, "idempotent IDs"},
                                      {kReleasedEntries, "marks that XNACK has left on pending entries"}}};
  std::vector<std::string> libraries_;
  std::vector<RdbEncoder::DatabaseSize> sizes_;
  uint64_t keys_ = 0;
  Extras extras_ = 0;
  bool has_streams_ = false;
};

// The second pass.
class Transcription final : public FilePass {
 public:
  Transcription(const File& file, RdbEncoder& encoder, ByteSink& sink)
      : FilePass(file), encoder_(encoder), sink_(sink) {}

  void Write(const std::vector<std::string>& libraries, const OnProgress& on_progress) {
    encoder_.Begin(out_, libraries);
    Run("Converting", on_progress);
    encoder_.End(out_);
    Drain();
    out_.Write(crc_);
    Drain();
    sink_.Finish();
  }

 private:
  void AddEntry(RdbParser::Place place, OwnedEntry entry, const KeyUsage& usage) override {
    if (std::exchange(selected_, place.database) != place.database) encoder_.SelectDatabase(out_, place.database);
    WritePlan plan;
    encoder_.AddEntry(out_, plan, *entry, usage);
    plan.Finish(out_);
    if (out_.size() >= FileWindow::kReadSize) Drain();
  }

  void Drain() {
    const std::string_view bytes = out_.Compressed(scratch_);
    crc_ = Crc64(bytes, crc_);
    sink_.Write(bytes);
    out_.Clear();
  }

  RdbEncoder& encoder_;
  ByteSink& sink_;
  RdbOutput out_;
  ByteBuffer scratch_;
  std::optional<uint64_t> selected_;
  uint64_t crc_ = 0;
};

// The others state a place in a replication stream, or a role of the file, which the copy does not have.
RdbAttributes LastingAttributes(RdbAttributes attributes) {
  std::erase_if(attributes, [](const auto& attribute) {
    const std::string& name = attribute.first;
    return !name.starts_with(rdb::kSecondsAttribute) && !name.ends_with("-ver") && name != "used-mem";
  });
  return attributes;
}

}  // namespace

std::optional<rdb::Version> NewestVersionOf(std::string_view release) {
  struct Reader {
    std::string_view server;
    std::pair<uint64_t, uint64_t> first_release;
    rdb::Version newest;
  };
  constexpr Reader kNewestFirst[] = {{"redis", {8, 10}, rdb::kRedis810}, {"redis", {8, 8}, rdb::kRedis88},
                                     {"redis", {8, 6}, rdb::kRedis86},   {"redis", {7, 4}, rdb::kRedis74},
                                     {"redis", {7, 2}, rdb::kRedis72},   {"redis", {7, 0}, rdb::kRedis70},
                                     {"valkey", {9, 0}, rdb::kValkey9},  {"valkey", {7, 2}, rdb::kRedis72}};
  const std::vector<std::string_view> parts = Split(release, '-');
  if (parts.size() != 2) return std::nullopt;
  const std::vector<std::string_view> numbers = Split(parts[1], '.');
  const auto major = ParseUnsigned(numbers[0]);
  const auto minor = ParseUnsigned(numbers.size() > 1 ? numbers[1] : "0");
  for (const Reader& reader : kNewestFirst) {
    if (major && minor && EqualsIgnoreCase(parts[0], reader.server) &&
        std::pair(*major, *minor) >= reader.first_release) {
      return reader.newest;
    }
  }
  return std::nullopt;
}

Conversion ConvertRdb(FileSystem& disk, const ConversionOrder& order) {
  if (disk.Exists(order.to))
    throw OperatorError(fmt::format("'{}' exists already. Name a new file with --output.", order.to));
  const std::unique_ptr<File> file = disk.Open(order.from, OpenMode::kRead);
  Inventory inventory(*file);
  const RdbParser& source = inventory.Run("Checking", order.on_progress);
  const rdb::Version version = inventory.VersionFor(order.newest);

  Conversion conversion = {.keys = inventory.keys(), .losses = inventory.LossesIn(version)};
  const Omissions& omissions = source.omissions();
  if (omissions.has_keys()) conversion.losses.push_back(omissions.DescribeKeys());
  if (omissions.has_busy_records()) {
    conversion.losses.insert(conversion.losses.end(), omissions.records().begin(), omissions.records().end());
  }
  if (!conversion.losses.empty() && !order.lossy) return conversion;

  RdbEncoder encoder(version, LastingAttributes(source.attributes()), inventory.sizes());
  FileSink sink(disk, UnusedPath(disk, order.to + ".temp"), order.to);
  Transcription(*file, encoder, sink).Write(inventory.libraries(), order.on_progress);
  conversion.written = version;
  return conversion;
}

}  // namespace ketch
