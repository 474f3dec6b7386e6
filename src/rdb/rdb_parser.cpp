#include "ketch/rdb/rdb_parser.h"

#include <utility>

#include <fmt/core.h>

#include "foreign_records.h"
#include "ketch/base/text.h"
#include "ketch/hashing/crc64.h"
#include "ketch/rdb/damage.h"

namespace ketch {

using rdb::Opcode;

RdbParser::RdbParser(Consumer& consumer, const EncodingLimits& limits, uint64_t size, VersionCheck check)
    : consumer_(consumer), in_(size), values_(limits), version_check_(check) {}

// Each step reads all that it needs before it changes anything, so one that starves is simply taken again.
size_t RdbParser::Consume(std::string_view bytes) {
  const uint64_t start = offset_;
  uint64_t summed = start;
  const auto sum = [&] {
    crc_ = Crc64(bytes.substr(summed - start, offset_ - summed), crc_);
    summed = offset_;
  };
  in_.Show(bytes, start);
  try {
    for (; !done(); offset_ = in_.offset()) {
      in_.ForgetStrings();
      if (state_ == State::kRecord) {
        ReadRecord();
      } else if (state_ == State::kValue) {
        values_.Step(in_);
      } else if (state_ == State::kSkipping) {
        skipping_.RunStep(in_);
      } else if (state_ == State::kHeader) {
        ReadHeader();
      } else {
        sum();
        ReadChecksum();
      }
      if (state_ == State::kValue && values_.whole()) FinishValue();
      if (state_ == State::kSkipping && skipping_.done()) state_ = State::kRecord;
    }
    wanted_end_ = offset_;
  } catch (const RdbInput::Starved& starved) {
    wanted_end_ = starved.wanted_end;
    sum();
  }
  return offset_ - start;
}

void RdbParser::ReadHeader() {
  const std::string_view header = in_.ReadBytes(rdb::kHeaderSize);
  const std::optional<rdb::Version> version = rdb::Version::FromHeader(header);
  if (!version && !rdb::BeginsWithMagic(header)) throw Damage(0, "the file does not begin like an RDB file");
  if (!version)
    throw Damage(0,
                 fmt::format("the header {} names a version that is too new, or of the other dialect", Quote(header)));
  if (!version->readable() && version_check_ == VersionCheck::kStrict) {
    throw Damage(
        rdb::kMagic.size(),
        fmt::format("RDB version {} is too new; Ketch reads up to {} of Redis and {} of Valkey, and tries others "
                    "only with 'rdb-version-check relaxed'",
                    version->number(), rdb::kNewestVersion.number(), rdb::kValkey9.number()));
  }
  values_.set_version(*version);
  state_ = State::kRecord;
}

void RdbParser::ReadRecord() {
  place_.offset = offset_;
  const auto first = in_.Read<uint8_t>();
  switch (static_cast<Opcode>(first)) {
    case Opcode::kSelectDatabase:
      place_.database = in_.ReadLength();
      return consumer_.NoteSelection(in_.offset(), place_.database);
    case Opcode::kDatabaseSize: {
      const uint64_t keys = in_.ReadLength();
      in_.ReadLength();  // Those with a deadline.
      keys_announced_ += keys;
      return consumer_.ExpectKeys(place_, in_.Plausible(keys));
    }
    case Opcode::kSlotSizes:
      for (int i = 0; i < 3; ++i) in_.ReadLength();
      return;
    case Opcode::kDeadline:
      deadline_ = in_.ReadTime();
      return;
    case Opcode::kDeadlineInSeconds:
      deadline_ = Time(Seconds(in_.Read<int32_t>()));
      return;
    case Opcode::kIdleTime:
      usage_.idle_seconds = in_.ReadLength();
      return;
    case Opcode::kFrequency:
      usage_.frequency = in_.Read<uint8_t>();
      return;
    case Opcode::kAttribute: {
      const std::string_view name = in_.ReadString();
      const std::string_view value = in_.ReadString();
      attributes_.insert_or_assign(std::string(name), value);
      return consumer_.NoteAttribute(in_.offset(), name, value);
    }
    case Opcode::kFunctionLibrary:
      return consumer_.AddLibrary(place_, in_.ReadString());
    case Opcode::kPrereleaseFunction:
      in_.Fail("a function is in the format of a release candidate of Redis 7.0, which no release reads");
    case Opcode::kModuleData:
      SkipModuleRecord(in_, skipping_, omissions_);
      state_ = State::kSkipping;
      return;
    case Opcode::kEnd:
      state_ = version().number() >= rdb::kFirstVersionWithChecksum ? State::kChecksum : State::kDone;
      return;
    default:
      if (!ReadRecordOfDialect(static_cast<Opcode>(first))) BeginValue(values_.CheckType(in_, first));
  }
}

// Returns false if this version has no such opcode.
bool RdbParser::ReadRecordOfDialect(Opcode opcode) {
  if (version().is_valkey()) {
    if (opcode != Opcode::kValkeySlotImport) return false;
    SkipSlotImport(in_, skipping_, omissions_);
  } else if (opcode == Opcode::kKeyMetadata && version().number() >= rdb::kRedis86.number()) {
    SkipKeyMetadata(in_, skipping_, omissions_);
  } else if (opcode == Opcode::kHashTemplate && version().Has(rdb::Type::kHashOfTemplate)) {
    values_.ReadHashTemplate(in_);
  } else {
    return false;
  }
  state_ = State::kSkipping;
  return true;
}

void RdbParser::BeginValue(rdb::Type type) {
  const std::string_view key = in_.ReadString();
  if (!IsForeign(type)) {
    values_.Begin(in_, type, key, deadline_);
    state_ = State::kValue;
    return;
  }
  omissions_.AddKey(SkipForeignValue(in_, skipping_, type), key, place_.offset);
  deadline_.reset();
  usage_ = {};
  state_ = State::kSkipping;
}

void RdbParser::FinishValue() {
  if (OwnedEntry entry = values_.Take()) consumer_.AddEntry(place_, std::move(entry), usage_);
  deadline_.reset();
  usage_ = {};
  state_ = State::kRecord;
}

void RdbParser::ReadChecksum() {
  const auto stored = in_.Read<uint64_t>();
  checksummed_ = stored != 0;  // Redis stores zero under "rdbchecksum no".
  if (checksummed_ && stored != crc_) throw Damage(offset_, "the checksum does not match the bytes before it");
  state_ = State::kDone;
}

}  // namespace ketch
