#pragma once

#include <stdexcept>

namespace ketch {

// A fault that only the operator can mend: a bad setting, a port in use, a damaged file. The message is one line that
// says what happened, to which file or setting, and what to do next.
class OperatorError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace ketch
