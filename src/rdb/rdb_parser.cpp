#include "ketch/rdb/rdb_parser.h"

#include <utility>

#include <fmt/core.h>

#include "ketch/hashing/crc64.h"
#include "ketch/rdb/damage.h"

namespace ketch {

using rdb::Opcode;

RdbParser::RdbParser(Consumer& consumer, const EncodingLimits& limits, uint64_t size)
    : consumer_(consumer), in_(size), values_(limits) {}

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
      } else if (state_ == State::kHeader) {
        ReadHeader();
      } else {
        sum();
        ReadChecksum();
      }
      if (state_ == State::kValue && values_.whole()) FinishValue();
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
  if (header.starts_with("VALKEY")) throw Damage(0, "the file is in the format of Valkey 9, which is too new");
  const uint64_t version = ParseUnsigned(header.substr(rdb::kMagic.size())).value_or(0);
  if (!header.starts_with(rdb::kMagic) || version == 0) throw Damage(0, "the file does not begin like an RDB file");
  if (version > rdb::kRedis88.number()) {
    throw Damage(rdb::kMagic.size(),
                 fmt::format("RDB version {} is too new; Ketch reads up to {}", version, rdb::kRedis88.number()));
  }
  version_ = static_cast<int>(version);
  state_ = State::kRecord;
}

void RdbParser::ReadRecord() {
  place_.offset = offset_;
  const auto first = in_.Read<uint8_t>();
  switch (static_cast<Opcode>(first)) {
    case Opcode::kSelectDatabase:
      place_.database = in_.ReadLength();
      return;
    case Opcode::kDatabaseSize: {
      const uint64_t keys = in_.ReadLength();
      in_.ReadLength();  // Those with a deadline.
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
      return;
    }
    case Opcode::kFunctionLibrary:
      return consumer_.AddLibrary(place_, in_.ReadString());
    case Opcode::kPrereleaseFunction:
      in_.Fail("a function is in the format of a release candidate of Redis 7.0, which no release reads");
    case Opcode::kModuleData:
      in_.Fail("a record belongs to a Redis module, and Ketch has no modules");
    case Opcode::kEnd:
      state_ = version_ >= rdb::kFirstVersionWithChecksum ? State::kChecksum : State::kDone;
      return;
  }
  const rdb::Type type = ValueReader::CheckType(in_, first);
  values_.Begin(in_, type, in_.ReadString(), deadline_);
  state_ = State::kValue;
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
