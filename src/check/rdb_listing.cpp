#include "rdb_listing.h"

#include <utility>

namespace ketch::check {
namespace {

// Redis's words for the faults that both name, since scripts search for them.
std::string_view InWordsOfRedis(std::string_view reason) {
  constexpr std::pair<std::string_view, std::string_view> kWords[] = {
      {"the checksum does not match", "RDB CRC error"},
      {"the data ends too early", "Unexpected EOF reading RDB file"},
      {"the file does not begin like", "Wrong signature trying to load DB from file"}};
  for (const auto& [ours, theirs] : kWords) {
    if (reason.starts_with(ours)) return theirs;
  }
  return reason;
}

void PrintSoundEnd(const CheckReport& report, Console& console) {
  if (report.rdb_version->number() >= rdb::kFirstVersionWithChecksum) {
    console.Print(
        "[offset {}] {}\n", report.rdb_size,
        report.rdb_checksummed ? "Checksum OK" : "RDB file was saved with checksum disabled: no check performed.");
  }
  console.Print("[offset {}] \\o/ RDB looks OK! \\o/\n", report.rdb_size);
}

}  // namespace

CheckReport CheckListingRdb(FileSystem& disk, const DataFile& file, Console& console, Time until) {
  console.Print("[offset 0] Checking RDB file {}\n", file.path);
  disk.Open(file.path, OpenMode::kRead);  // To be missing is no damage here.
  CheckOptions options = {
      .until = until, .on_progress = console.progress(), .drop_unsupported = true, .now = console.clock().Now()};
  options.on_attribute = [&](uint64_t end, std::string_view name, std::string_view value) {
    console.Print("[offset {}] AUX FIELD {} = '{}'\n", end, name, value);
  };
  options.on_selection = [&](uint64_t end, uint64_t database) {
    console.Print("[offset {}] Selecting DB ID {}\n", end, database);
  };
  CheckReport report = CheckDataFiles(disk, {file}, options);

  if (report.fault && (!report.rdb_version || file.kind == DataFile::Kind::kRdb)) {
    console.Print("--- RDB ERROR DETECTED ---\n[offset {}] {}\n", report.fault->offset,
                  InWordsOfRedis(report.fault->reason));
  } else {
    PrintSoundEnd(report, console);
  }
  console.Print("[info] {} keys read\n[info] {} expires\n[info] {} already expired\n[info] {} subexpires\n",
                report.keys + report.omissions.key_count(), report.keys_with_deadline, report.keys_expired,
                report.keys_with_field_deadlines);
  if (report.omissions.has_keys()) {
    console.Remark("Ketch cannot hold {}. The server's setting {}.\n", report.omissions.DescribeKeys(),
                   Unsupported::kAdvice);
  }
  return report;
}

}  // namespace ketch::check
