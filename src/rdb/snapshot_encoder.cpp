#include "ketch/rdb/snapshot_encoder.h"

#include <utility>

namespace ketch {

RdbEncoder::RdbEncoder(rdb::Version version, RdbAttributes attributes, const std::vector<DatabaseSize>& sizes)
    : version_(version), attributes_(std::move(attributes)), unannounced_sizes_(sizes.begin(), sizes.end()) {}

void RdbEncoder::Begin(RdbOutput& out, const std::vector<std::string>& libraries) {
  out.WriteBytes(version_.Header());
  for (const auto& [name, value] : attributes_) {
    out.Write(rdb::Opcode::kAttribute);
    out.WriteString(name);
    out.WriteString(value);
  }
  for (const std::string& source : libraries) {
    out.Write(rdb::Opcode::kFunctionLibrary);
    out.WriteString(source);
  }
}

void RdbEncoder::SelectDatabase(RdbOutput& out, size_t database) {
  out.Write(rdb::Opcode::kSelectDatabase);
  out.WriteLength(database);
  if (database >= unannounced_sizes_.size()) return;
  if (const auto size = std::exchange(unannounced_sizes_[database], std::nullopt)) {
    out.Write(rdb::Opcode::kDatabaseSize);
    out.WriteLength(size->keys);
    out.WriteLength(size->deadlines);
  }
}

void RdbEncoder::AddEntry(RdbOutput& out, WritePlan& plan, const Entry& entry, const KeyUsage& usage) {
  if (const Deadline deadline = entry.deadline()) {
    out.Write(rdb::Opcode::kDeadline);
    out.WriteTime(*deadline);
  }
  if (usage.idle_seconds) {
    out.Write(rdb::Opcode::kIdleTime);
    out.WriteLength(*usage.idle_seconds);
  } else if (usage.frequency) {
    out.Write(rdb::Opcode::kFrequency);
    out.Write(*usage.frequency);
  }
  WriteEntry(out, plan, entry, entry.key(), version_);
}

}  // namespace ketch
