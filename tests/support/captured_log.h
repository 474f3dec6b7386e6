#pragma once

#include <string>

#include <gtest/gtest.h>

#include "ketch/base/function_ref.h"
#include "ketch/base/log.h"

namespace ketch {

// What is logged while `work` runs. The log is silent afterwards, as most fixtures want it.
inline std::string LogOf(FunctionRef<void()> work) {
  testing::internal::CaptureStdout();
  SetLogLevel(LogLevel::kNotice);
  work();
  SetLogLevel(LogLevel::kNothing);
  return testing::internal::GetCapturedStdout();
}

}  // namespace ketch
