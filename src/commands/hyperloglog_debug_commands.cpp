#include <algorithm>
#include <cmath>
#include <optional>
#include <string>

#include <fmt/core.h>

#include "families.h"
#include "hyperloglogs.h"

namespace ketch {
namespace {
namespace hyperloglog_debug_commands {

// Returns whether it was sparse.
bool Densify(KeyWriter& writer) {
  const Bytes bytes = writer.entry()->string();
  if (IsDenseHyperLogLog(bytes)) return false;
  const std::optional<std::string> dense = ToDenseHyperLogLog(bytes);
  ExpectSound(dense.has_value());
  writer.SetString(*dense, writer.deadline());
  writer.Changed();
  return true;
}

// The registers are merged by plain loops, so there is nothing to switch on.
void SwitchVectorInstructions(Call& call) {
  if (!call.args.TakeOption("ON") && !call.args.TakeOption("OFF")) Fail("ERR Argument must be ON or OFF");
  call.reply.Status("disabled");
}

void DebugHyperLogLog(Call& call) {
  if (call.args.TakeOption("SIMD")) return SwitchVectorInstructions(call);
  const auto [subcommand, key] = call.args.Take<Bytes, Key>();
  KeyWriter writer = call.db.Open(key);
  if (!writer) Fail("ERR The specified key does not exist");
  const Bytes bytes = AsHyperLogLog(ViewOf<String>(writer.entry()));
  if (EqualsIgnoreCase(subcommand, "ENCODING")) {
    call.reply.Status(IsDenseHyperLogLog(bytes) ? "dense" : "sparse");
  } else if (EqualsIgnoreCase(subcommand, "DECODE")) {
    if (IsDenseHyperLogLog(bytes)) Fail("ERR HLL encoding is not sparse");
    call.reply.Bulk(DescribeSparseRuns(bytes));
  } else if (EqualsIgnoreCase(subcommand, "TODENSE")) {
    call.reply.Integer(Densify(writer));
  } else if (EqualsIgnoreCase(subcommand, "GETREG")) {
    HyperLogLogUnion unpacked;
    ExpectSound(unpacked.Include(bytes));
    Densify(writer);
    call.reply.Array(unpacked.registers().size());
    for (const uint8_t value : unpacked.registers()) call.reply.Integer(value);
  } else {
    Fail(Concat({"ERR Unknown PFDEBUG subcommand '", UpToNul(subcommand), "'"}));
  }
}

void CheckEstimates(Bytes sparse, Bytes dense, uint64_t count) {
  constexpr double kStandardError = 0.0081;
  constexpr uint64_t kSurelySparse = 100;
  HyperLogLogUnion of_sparse;
  HyperLogLogUnion of_dense;
  if (!of_sparse.Include(sparse) || !of_dense.Include(dense) || of_sparse.registers() != of_dense.registers()) {
    Fail("TESTFAILED dense/sparse disagree");
  }
  if (count <= kSurelySparse && IsDenseHyperLogLog(sparse)) Fail("TESTFAILED sparse encoding not used");
  // Six standard errors, and room for two of a few elements to share a register.
  const double error = std::abs(static_cast<double>(of_dense.EstimateCardinality()) - static_cast<double>(count));
  if (error > 6 * kStandardError * static_cast<double>(count) + 2) {
    Fail(fmt::format("TESTFAILED Too big error. card:{} abserr:{}", count, error));
  }
}

// Counts random elements in both forms, and checks them at each power of ten.
void TestHyperLogLogs(Call& call) {
  constexpr uint64_t kElements = 1'000'000;
  const std::string empty = EmptyHyperLogLog();
  HyperLogLogEditor sparse(empty, {});
  HyperLogLogEditor dense(empty, {.hll_sparse_max_bytes = 0});
  const uint64_t seed = call.random().Next();
  for (uint64_t count = 1, checkpoint = 1; count <= kElements; ++count) {
    const NumberText element(seed ^ count);
    if (!sparse.Add(element) || !dense.Add(element)) Fail("TESTFAILED an addition corrupted the registers");
    if (count != checkpoint) continue;
    CheckEstimates(sparse.bytes(), dense.bytes(), count);
    checkpoint *= 10;
  }
  call.reply.Ok();
}

constexpr Command kHyperLogLogDebugCommands[] = {
    {.name = "pfdebug",
     .syntax = "<ENCODING|DECODE|TODENSE|GETREG> key",
     .summary = "Shows a HyperLogLog's form, runs or registers. TODENSE and GETREG make it dense.",
     .arity = 3,
     .flags = kWrite | kDenyOom | kAdmin,
     .keys = {OneKey(kEditsKey | kAccess, 2)},
     .run = DebugHyperLogLog},
    {.name = "pfselftest",
     .summary = "Counts a million random elements in both forms of HyperLogLog, and checks the estimates.",
     .arity = 1,
     .flags = kAdmin,
     .run = TestHyperLogLogs},
};

}  // namespace hyperloglog_debug_commands
}  // namespace

void AddHyperLogLogDebugCommands(CommandTable& table) {
  table.Add(group::kHyperLogLog, hyperloglog_debug_commands::kHyperLogLogDebugCommands);
}

}  // namespace ketch
