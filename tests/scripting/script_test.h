#pragma once

#include <string>

#include "support/command_test.h"

namespace ketch {

class ScriptTest : public CommandTest {
 protected:
  // Runs a script that has no keys.
  template <typename... Word>
  Reply Eval(const std::string& source, const Word&... arguments) {
    return Run("EVAL", source, 0, arguments...);
  }

  static ReplyMatcher IsErrorWith(const std::string& part) {
    return testing::AllOf(IsError(""), testing::Field(&Reply::text, testing::HasSubstr(part)));
  }
};

}  // namespace ketch
