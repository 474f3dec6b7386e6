#include "crash_report.h"

#include <backtrace.h>
#include <cxxabi.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstring>

#include <fmt/format.h>

#include "ketch/base/log.h"
#include "ketch/server/version.h"

namespace ketch {
namespace {

// The logger takes locks and memory, and the crash may have happened with either held.
template <typename... Arguments>
void WriteLine(int log, fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  std::array<char, 512> line;
  char* const end = fmt::format_to_n(line.data(), line.size() - 1, format, std::forward<Arguments>(arguments)...).out;
  *end = '\n';
  [[maybe_unused]] const ssize_t written = write(log, line.data(), static_cast<size_t>(end - line.data()) + 1);
}

int WriteFrame(void* log, uintptr_t address, const char* file, int line, const char* function) {
  if (address == UINTPTR_MAX) return 0;
  const char* const readable = function == nullptr ? "?" : abi::__cxa_demangle(function, nullptr, nullptr, nullptr);
  WriteLine(*static_cast<int*>(log), "  {:#x} {}:{} {}", address, file == nullptr ? "?" : basename(file), line,
            readable == nullptr ? function : readable);
  return 0;
}

void ReportCrash(int signal, siginfo_t* info, void* /*context*/) {
  constexpr unsigned kPatienceInSeconds = 10;
  alarm(kPatienceInSeconds);  // Demangling allocates, which may hang if the allocator is what crashed.
  int log = OpenLogForCrash();
  WriteLine(log, "Ketch {} has crashed on SIG{}, at address {}. This is a bug: please report it with this stack trace.",
            KetchVersion(), sigabbrev_np(signal), info->si_code > 0 ? info->si_addr : nullptr);
  const auto ignore_error = [](void*, const char*, int) {};
  backtrace_full(backtrace_create_state(nullptr, 0, ignore_error, nullptr), 1, WriteFrame, ignore_error, &log);
  raise(signal);  // The handler is gone by now, so this ends the process, with a core file if those are on.
}

}  // namespace

void SetCrashReports(bool on) {
  // The loop's own stack may be what has overflowed.
  static std::array<char, size_t{256} << 10> spare_stack;
  stack_t stack = {};
  if (sigaltstack(nullptr, &stack) == 0 && (stack.ss_flags & SS_DISABLE) != 0) {
    stack = {.ss_sp = spare_stack.data(), .ss_size = spare_stack.size()};
    sigaltstack(&stack, nullptr);
  }

  struct sigaction action = {};
  if (on) {
    action.sa_sigaction = ReportCrash;
    action.sa_flags = static_cast<int>(SA_SIGINFO | SA_ONSTACK | SA_RESETHAND | SA_NODEFER);
  }
  for (const int signal : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT}) sigaction(signal, &action, nullptr);
}

}  // namespace ketch
