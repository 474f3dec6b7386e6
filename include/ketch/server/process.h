#pragma once

#include <string>
#include <string_view>

#include "ketch/config/config.h"

namespace ketch {

// What belongs to the process as a whole: its folder, log, pid file, crash reports, and its dealings with whatever
// started it. It may fork, so it must come before any thread or socket.
class Process {
 public:
  // Makes `settings.dir` absolute. Throws OperatorError.
  explicit Process(Settings& settings);
  ~Process();
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;

  // Applies later changes of the settings.
  static void Follow(Config& config);

  // The server has its ports and files. A daemon leaves the terminal now.
  void Started();

  // Tells systemd, if it supervises: "READY=1".
  void Notify(std::string_view state) const;

 private:
  void Daemonize();
  void WritePidFile();

  std::string pid_file_;
  bool under_upstart_;
  bool pid_file_written_ = false;
  std::string supervisor_;   // The address of its socket.
  int waiting_parent_ = -1;  // A pipe.
};

}  // namespace ketch
