#include "ketch/rdb/dump_payload.h"

#include "foreign_records.h"
#include "ketch/hashing/crc64.h"

namespace ketch {
namespace {

constexpr size_t kFooterSize = sizeof(uint16_t) + sizeof(uint64_t);

}  // namespace

std::string SealPayload(const RdbOutput& body, rdb::Version version, bool compress) {
  ByteBuffer scratch;
  std::string payload(compress ? body.Compressed(scratch) : body.bytes());
  const size_t size = payload.size();
  payload.resize(size + kFooterSize);
  Store(&payload[size], static_cast<uint16_t>(version.number()));
  Store(&payload[size + sizeof(uint16_t)], Crc64({payload.data(), size + sizeof(uint16_t)}));
  return payload;
}

std::optional<Payload> UnsealPayload(std::string_view sealed, VersionCheck check) {
  if (sealed.size() < kFooterSize) return std::nullopt;
  const size_t size = sealed.size() - kFooterSize;
  const rdb::Version version(Load<uint16_t>(&sealed[size]));
  const auto crc = Load<uint64_t>(&sealed[size + sizeof(uint16_t)]);
  if (!version.readable() && check == VersionCheck::kStrict) return std::nullopt;
  if (crc != 0 && crc != Crc64(sealed.substr(0, size + sizeof(uint16_t)))) return std::nullopt;
  return Payload{sealed.substr(0, size), version, crc != 0};
}

std::string DumpValue(const Entry& entry, bool compress, rdb::Version newest) {
  return DumpValueIn(entry, compress, rdb::Version::OldestFor(entry.extras(), newest));
}

std::string DumpValueIn(const Entry& entry, bool compress, rdb::Version version) {
  RdbOutput body;
  WritePlan plan;
  WriteEntry(body, plan, entry, std::nullopt, version);
  plan.Finish(body);
  return SealPayload(body, version, compress);
}

OwnedEntry RestoreValue(const Payload& payload, std::string_view key, Deadline deadline, const EncodingLimits& limits) {
  RdbInput in(payload.body.size());
  in.Show(payload.body, 0);
  ValueReader reader(limits);
  reader.set_version(payload.version);
  ReadPlan skipping;
  auto first = in.Read<uint8_t>();
  if (static_cast<rdb::Opcode>(first) == rdb::Opcode::kKeyMetadata && !payload.version.is_valkey()) {
    Omissions metadata;
    SkipKeyMetadata(in, skipping, metadata);
    skipping.Finish(in);
    first = in.Read<uint8_t>();
  }
  const rdb::Type type = reader.CheckType(in, first);
  if (IsForeign(type)) throw Unsupported(0, SkipForeignValue(in, skipping, type));
  reader.Begin(in, type, key, deadline);
  while (!reader.whole()) {
    in.ForgetStrings();
    reader.Step(in);
  }
  OwnedEntry entry = reader.Take();
  if (entry == nullptr) in.Fail("the value has no elements");
  if (!in.at_end()) in.Fail("bytes follow the value");
  return entry;
}

}  // namespace ketch
