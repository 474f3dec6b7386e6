#pragma once

#include <cstddef>

#include "ketch/base/timers.h"
#include "ketch/dispatch/call.h"
#include "ketch/dispatch/info.h"

namespace ketch {

class Engine;

// Where the memory is: INFO memory, and the MEMORY command.
class MemoryReport {
 public:
  explicit MemoryReport(Engine& engine);

  // Call it when all parts are built, before any data is loaded.
  void NoteStartup();

 private:
  struct Figures;

  void NotePeak(size_t used);
  Figures Measure();
  void WriteInfo(InfoWriter& out);
  void Stats(Call& call);
  void Doctor(Call& call);

  Engine& engine_;
  size_t startup_ = 0;
  size_t peak_ = 0;
  Time peak_time_;
  Timer peak_timer_;
};

}  // namespace ketch
