#pragma once

namespace ketch {

// While this is on, a fatal signal writes a stack trace to the log before it ends the process.
void SetCrashReports(bool on);

}  // namespace ketch
