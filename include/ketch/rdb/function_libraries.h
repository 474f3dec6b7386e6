#pragma once

#include <string>
#include <vector>

namespace ketch {

// The libraries of FUNCTION LOAD, which RDB files hold as their source texts.
class FunctionLibraries {
 public:
  virtual std::vector<std::string> Sources() const = 0;

  // Makes these the only libraries, or throws an OperatorError with the reason and changes nothing.
  virtual void Replace(const std::vector<std::string>& sources) = 0;

 protected:
  ~FunctionLibraries() = default;
};

}  // namespace ketch
