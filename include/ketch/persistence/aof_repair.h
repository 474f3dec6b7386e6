#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "ketch/persistence/data_check.h"

// Repairs a log that no server is using. These throw OperatorError, and never lose a byte of the original.
namespace ketch {

// An AOF folder, or one file that stands alone.
struct DataSet {
  static DataSet OfAof(FileSystem& disk, const AofLocation& location);
  static DataSet OfFile(const std::string& path);

  std::vector<DataFile> files;
  std::optional<AofLocation> location;
  AofManifest manifest;
};

struct Dropped {
  uint64_t bytes = 0;
  FrameTally sound_frames;  // They come after the damage, and may depend on what it destroyed.
  std::vector<std::string> originals;
};

// Makes the log end at `end`, which may be the start of a missing file. Each file that this changes or leaves out is
// kept under another name.
Dropped CutLog(FileSystem& disk, const DataSet& log, CheckReport::Boundary end, const OnProgress& on_progress = {});

// The manifest that the names of the files in an AOF's folder imply, unless they leave a doubt.
std::optional<AofManifest> InferManifest(const AofLocation& location, const std::vector<std::string>& file_names);

// Returns the name under which the original is kept.
std::string ReplaceManifest(FileSystem& disk, const AofLocation& location, const AofManifest& manifest);

// Marks the log as inexact from `place` on, so that a load passes over the commands that fail. Returns the name under
// which the original file is kept.
std::string MarkInexact(FileSystem& disk, const DataSet& log, CheckReport::Boundary place,
                        const OnProgress& on_progress = {});

// Copies an AOF into a new folder, up to `end` if there is one.
void CopyLog(FileSystem& disk, const DataSet& log, std::optional<CheckReport::Boundary> end, const std::string& folder,
             const OnProgress& on_progress = {});

}  // namespace ketch
