#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "ketch/base/progress.h"
#include "ketch/persistence/data_scanner.h"
#include "ketch/rdb/damage.h"

namespace ketch {

struct FrameTally {
  void Add(Time time);

  uint64_t count = 0;
  Time first;
  Time last;
};

// What data files hold, up to their first fault.
struct CheckReport {
  // A place between two records of a log.
  struct Boundary {
    size_t file_index;
    uint64_t offset;
  };

  struct Fault {
    std::string path;
    uint64_t offset;
    std::string reason;
    bool torn_tail;                     // A server would cut it off by itself.
    std::optional<Boundary> sound_end;  // Nothing if the fault is in RDB data, which cannot be cut.
    bool failed_command = false;        // The frame there is sound, and a load could go on without that command.
    bool unsupported = false;           // The file is sound, and holds keys that Ketch cannot.
  };

  struct Flush {
    std::string command;
    Time time;
  };

  std::optional<rdb::Version> rdb_version;
  bool rdb_checksummed = false;
  std::optional<Time> rdb_time;
  uint64_t rdb_size = 0;  // Once its end has been read.
  uint64_t keys = 0;
  uint64_t keys_with_deadline = 0;
  uint64_t keys_expired = 0;  // By CheckOptions::now.
  uint64_t keys_with_field_deadlines = 0;
  uint64_t libraries = 0;
  Omissions omissions;
  uint64_t highest_database = 0;  // That the files name.

  FrameTally frames;
  uint64_t commands = 0;
  uint64_t words = 0;
  uint64_t unframed_commands = 0;
  std::vector<Flush> last_flushes;

  std::optional<Fault> fault;
  std::optional<Boundary> first_later_record;
};

// `damage` is what a step of `scanner` has thrown.
CheckReport::Fault FaultOf(const Damage& damage, const DataScanner& scanner);

struct CheckOptions {
  Time until = kNever;  // The check ends at the first record that is later.
  OnProgress on_progress;
  bool drop_unsupported = false;
  Time now;

  // These hear of the records of RDB data, with the offset after each.
  std::function<void(uint64_t end, std::string_view name, std::string_view value)> on_attribute;
  std::function<void(uint64_t end, uint64_t database)> on_selection;
};

// Verifies every checksum and encoding, keeping no more than one value in memory. It runs no command. Throws FileError.
CheckReport CheckDataFiles(FileSystem& disk, const std::vector<DataFile>& files, const CheckOptions& options = {});

}  // namespace ketch
