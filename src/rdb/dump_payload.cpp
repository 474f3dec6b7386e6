#include "ketch/rdb/dump_payload.h"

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

std::optional<std::string_view> UnsealPayload(std::string_view payload) {
  if (payload.size() < kFooterSize) return std::nullopt;
  const size_t size = payload.size() - kFooterSize;
  const bool sound =
      Load<uint16_t>(&payload[size]) <= rdb::kRedis88.number() &&
      Load<uint64_t>(&payload[size + sizeof(uint16_t)]) == Crc64(payload.substr(0, size + sizeof(uint16_t)));
  return sound ? std::optional(payload.substr(0, size)) : std::nullopt;
}

std::string DumpValue(const Entry& entry, bool compress, rdb::Version newest) {
  const auto version = rdb::Version::OldestFor(entry.extras(), newest);
  RdbOutput body;
  WritePlan plan;
  WriteEntry(body, plan, entry, std::nullopt, version);
  plan.Finish(body);
  return SealPayload(body, version, compress);
}

OwnedEntry RestoreValue(std::string_view body, std::string_view key, Deadline deadline, const EncodingLimits& limits) {
  RdbInput in(body.size());
  in.Show(body, 0);
  ValueReader reader(limits);
  reader.Begin(in, ValueReader::CheckType(in, in.Read<uint8_t>()), key, deadline);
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
