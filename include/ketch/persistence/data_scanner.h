#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "ketch/aof/aof_folder.h"
#include "ketch/aof/aof_reader.h"
#include "ketch/rdb/rdb_parser.h"

namespace ketch {

// One of the files that a data set is loaded from.
struct DataFile {
  enum class Kind {
    kRdb,
    kCommands,   // The log's whole beginning, perhaps after an RDB preamble.
    kIncrement,  // Commands alone.
  };

  std::string path;
  Kind kind;
};

std::vector<DataFile> FilesOfAof(const AofLocation& location, const AofManifest& manifest);

// Reads data files in order, a little at a time, for the server and for ketch-check alike. It changes nothing.
class DataScanner {
 public:
  class Handler {
   public:
    // The parser is fed through ConsumeRdb, which is as RdbParser::Consume.
    virtual const RdbParser& BeginRdb(uint64_t size) = 0;
    virtual size_t ConsumeRdb(std::string_view bytes) = 0;

    virtual void OnRecord(const AofRecord& record) = 0;
    virtual void OnFileEnd() {}

   protected:
    ~Handler() = default;
  };

  // What a crash left after the log's last whole record.
  struct TornTail {
    std::string path;
    uint64_t offset;
    uint64_t size;
    std::string damage;  // Why it does not read, unless it is only cut short.
  };

  // Throws FileError if a file cannot be opened. One that is missing is damage, once the scan gets to it.
  DataScanner(FileSystem& disk, std::vector<DataFile> files, Handler& handler);

  // Makes damage to commands this near to the end of the log count as a torn tail.
  void set_tolerated_tail(uint64_t size) { tolerated_tail_ = size; }

  bool done() const { return index_ == files_.size(); }

  // Throws Damage, of file().
  void Step();

  // The file that the next step reads or begins.
  size_t file_index() const { return index_; }
  const DataFile& file() const { return files_[index_]; }

  // Where in that file its sound commands end, unless the scan has yet to get past its snapshot.
  std::optional<uint64_t> sound_end() const {
    return reader_ && !inside_base_ ? std::optional(reader_->offset()) : std::nullopt;
  }

  // As AofReader::timestamp, of the file that the last step has read.
  std::optional<Time> timestamp() const { return reader_ ? reader_->timestamp() : ended_timestamp_; }

  uint64_t bytes_read() const;
  uint64_t total_bytes() const { return starts_.back(); }

  const std::optional<TornTail>& torn_tail() const { return torn_tail_; }

 private:
  void BeginFile();
  void StepInRdb();
  void StepInCommands();
  bool ReadsEndOfLog() const;
  void EndFile();

  FileSystem& disk_;
  std::vector<DataFile> files_;
  Handler& handler_;
  std::vector<uint64_t> starts_ = {0};  // Of each file, were they all one, and then the end.
  size_t index_ = 0;
  std::unique_ptr<File> open_;
  const RdbParser* parser_ = nullptr;
  std::optional<FileWindow> rdb_window_;
  std::optional<AofReader> reader_;
  std::optional<Time> ended_timestamp_;
  bool inside_base_ = false;  // Between the notes that enclose a base of commands.
  uint64_t tolerated_tail_ = 0;
  std::optional<TornTail> torn_tail_;
};

}  // namespace ketch
