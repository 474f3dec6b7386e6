#include "ketch/persistence/data_check.h"

#include <algorithm>
#include <span>
#include <utility>

#include "ketch/aof/command_base.h"
#include "ketch/base/numbers.h"
#include "ketch/base/text.h"
#include "ketch/resp/request_parser.h"

namespace ketch {
namespace {

std::optional<Time> TimeOf(const RdbAttributes& attributes) {
  for (const auto& [name, unit] :
       {std::pair(rdb::kMillisecondsAttribute, 1), std::pair(rdb::kSecondsAttribute, 1000)}) {
    const auto found = attributes.find(name);
    const auto count = found == attributes.end() ? std::nullopt : ParseInteger(found->second);
    if (const auto milliseconds = count ? CheckedMultiply(*count, unit) : std::nullopt)
      return FromUnixMilliseconds(*milliseconds);
  }
  return std::nullopt;
}

// Some of the words may be options instead, which are no numbers.
std::span<const std::string_view> DatabasesNamedIn(std::span<const std::string_view> command) {
  constexpr std::pair<std::string_view, size_t> kFirstPositions[] = {
      {"select", 1}, {"swapdb", 1}, {"move", 2}, {"copy", 3}};
  for (const auto& [name, first] : kFirstPositions) {
    if (EqualsIgnoreCase(command[0], name)) return command.subspan(std::min(first, command.size()));
  }
  return {};
}

class Checker final : private DataScanner::Handler, private RdbParser::Consumer {
 public:
  Checker(FileSystem& disk, const std::vector<DataFile>& files, const CheckOptions& options)
      : options_(options), scanner_(disk, files, *this) {}

  CheckReport Run() {
    try {
      while (!scanner_.done() && !report_.first_later_record && !report_.fault) {
        const size_t index = scanner_.file_index();
        last_end_ = scanner_.sound_end();
        scanner_.Step();
        if (const auto& tail = scanner_.torn_tail()) {
          report_.fault = {tail->path, tail->offset, "the last write is cut short", true, {{index, tail->offset}}};
        }
        if (options_.on_progress) options_.on_progress("Checking", scanner_.bytes_read(), scanner_.total_bytes());
      }
    } catch (const Damage& damage) {
      report_.fault = FaultOf(damage, scanner_);
    }
    // A fault after a later timestamp lies in what is not wanted.
    if (report_.fault && report_.fault->sound_end && last_end_ && scanner_.timestamp() > options_.until) {
      report_.first_later_record = {report_.fault->sound_end->file_index, *last_end_};
      report_.fault.reset();
    }
    return report_;
  }

 private:
  const RdbParser& BeginRdb(uint64_t size) override {
    return parser_.emplace(static_cast<RdbParser::Consumer&>(*this), limits_, size);
  }

  size_t ConsumeRdb(std::string_view bytes) override {
    const size_t used = parser_->Consume(bytes);
    if (parser_->done()) {
      report_.rdb_version = parser_->version();
      report_.rdb_size = parser_->offset();
      report_.rdb_checksummed = parser_->checksummed();
      report_.rdb_time = TimeOf(parser_->attributes());
      report_.omissions = parser_->omissions();
      if (report_.omissions.has_keys() && !options_.drop_unsupported) throw report_.omissions.Refusal();
    }
    return used;
  }

  void ExpectKeys(RdbParser::Place /*place*/, size_t /*count*/) override {}
  void AddEntry(RdbParser::Place place, OwnedEntry entry, const KeyUsage& /*usage*/) override {
    NoteDatabase(place.database);
    ++report_.keys;
    if (entry->deadline()) ++report_.keys_with_deadline;
    if (entry->deadline().value_or(kNever) < options_.now) ++report_.keys_expired;
    if ((entry->extras() & kFieldDeadlines) != 0) ++report_.keys_with_field_deadlines;
  }
  void AddLibrary(RdbParser::Place /*place*/, std::string_view /*source*/) override { ++report_.libraries; }
  void NoteAttribute(uint64_t end, std::string_view name, std::string_view value) override {
    if (options_.on_attribute) options_.on_attribute(end, name, value);
  }
  void NoteSelection(uint64_t end, uint64_t database) override {
    if (options_.on_selection) options_.on_selection(end, database);
  }

  void OnRecord(const AofRecord& record) override {
    if (record.note == kBaseBeginsNote) report_.rdb_time = record.time;
    if (record.time > options_.until) {
      report_.first_later_record = {scanner_.file_index(), last_end_.value_or(record.offset)};
      return;
    }
    RequestParser parser;
    for (std::string_view rest = record.commands; !rest.empty(); list_.Clear()) {
      const RequestParser::Result result = parser.Parse(rest, {.max_word_size = UINT32_MAX}, list_);
      if (result.status != RequestParser::Status::kComplete) {
        throw Damage(record.offset, "the record does not end with a whole command");
      }
      rest.remove_prefix(result.size);
      if (list_.words.empty()) continue;  // The loader skips an empty request too.
      report_.words += list_.words.size();
      CountCommand(list_.words[0], record);
      for (const std::string_view word : DatabasesNamedIn(list_.words)) NoteDatabase(ParseUnsigned(word).value_or(0));
    }
    if (record.framed) report_.frames.Add(*record.time);
  }

  void NoteDatabase(uint64_t index) { report_.highest_database = std::max(report_.highest_database, index); }

  void CountCommand(std::string_view name, const AofRecord& record) {
    constexpr size_t kFlushesKept = 5;
    ++report_.commands;
    if (!record.framed) ++report_.unframed_commands;
    if (!record.time || (!EqualsIgnoreCase(name, "flushall") && !EqualsIgnoreCase(name, "flushdb"))) return;
    if (report_.last_flushes.size() == kFlushesKept) report_.last_flushes.erase(report_.last_flushes.begin());
    report_.last_flushes.push_back({ToUpper(name), *record.time});
  }

  const CheckOptions& options_;
  const EncodingLimits limits_;
  DataScanner scanner_;
  std::optional<RdbParser> parser_;
  std::optional<uint64_t> last_end_;  // Of the record before, and so before any timestamp line of this one.
  WordList list_;
  CheckReport report_;
};

}  // namespace

void FrameTally::Add(Time time) {
  if (count++ == 0) first = time;
  last = time;
}

CheckReport::Fault FaultOf(const Damage& damage, const DataScanner& scanner) {
  CheckReport::Fault fault = {scanner.file().path, damage.offset(), damage.what(), false, std::nullopt};
  fault.unsupported = dynamic_cast<const Unsupported*>(&damage) != nullptr;
  if (fault.unsupported) return fault;
  if (const auto end = scanner.sound_end()) fault.sound_end = {scanner.file_index(), std::min(*end, damage.offset())};
  if (!fault.sound_end && scanner.file().kind == DataFile::Kind::kIncrement)
    fault.sound_end = {scanner.file_index(), 0};
  // Damage to its first bytes hides what kind of base a file is. To empty it would repair nothing.
  const bool is_base = fault.path.ends_with(".base.aof") || fault.path.ends_with(".rdb");
  if (is_base && fault.sound_end && fault.sound_end->offset == 0) fault.sound_end.reset();
  return fault;
}

CheckReport CheckDataFiles(FileSystem& disk, const std::vector<DataFile>& files, const CheckOptions& options) {
  return Checker(disk, files, options).Run();
}

}  // namespace ketch
