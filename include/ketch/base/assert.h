#pragma once

namespace ketch {

// Logs the broken invariant and aborts.
[[noreturn]] void AssertionFailed(const char* condition, const char* file, int line);

}  // namespace ketch

// For invariants whose breach would damage data. It is checked in every build.
#define KETCH_ASSERT(condition)                               \
  (__builtin_expect(static_cast<bool>(condition), 1) ? void() \
                                                     : ::ketch::AssertionFailed(#condition, __FILE__, __LINE__))

// For invariants on the fast path. Only debug and sanitizer builds check it.
#ifdef NDEBUG
#define KETCH_DEBUG_ASSERT(condition) (false ? static_cast<void>(condition) : void())
#else
#define KETCH_DEBUG_ASSERT(condition) KETCH_ASSERT(condition)
#endif
