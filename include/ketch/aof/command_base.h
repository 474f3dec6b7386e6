#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "ketch/base/clock.h"
#include "ketch/rdb/byte_sink.h"
#include "ketch/rdb/snapshot_encoder.h"

// An AOF's base that is made of commands, as `aof-use-rdb-preamble no` asks.
namespace ketch {

// The whole payloads of the frames before and after its commands, by which a base that is cut short shows.
inline constexpr std::string_view kBaseBeginsNote = "#BASE\r\n";
inline constexpr std::string_view kBaseEndsNote = "#END\r\n";

// Writes the commands that create the data. Each call and step writes whole ones.
std::unique_ptr<SnapshotEncoder> MakeCommandEncoder();

// Makes a frame of each piece of commands.
class CommandBaseSink final : public ByteSink {
 public:
  // `position_note` may be empty.
  CommandBaseSink(std::unique_ptr<ByteSink> file, Time instant, std::string position_note);

  void Write(std::string_view commands) override;
  void Finish() override;

 private:
  void WriteFrame(std::string_view payload);

  std::unique_ptr<ByteSink> file_;
  Time instant_;
  std::string position_note_;
  bool begun_ = false;
};

}  // namespace ketch
