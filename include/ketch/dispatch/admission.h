#pragma once

#include <string>
#include <string_view>

namespace ketch {

// Whether the running transaction or script may write. Memory, the disk, the role and the replicas are asked up to its
// first write, and that answer stands until it ends. So none of them can leave it half applied.
class Admission {
 public:
  // A write has been let in, so all that follow are too.
  bool granted() const { return granted_; }

  // The error that has stopped a write while none had been let in. The rest of a transaction gets it too.
  std::string_view denial() const { return denial_; }

  void Grant() {
    granted_ = true;
    denial_.clear();
  }
  void Deny(std::string_view error) { denial_ = error; }
  void Reset() { *this = {}; }

 private:
  bool granted_ = false;
  std::string denial_;
};

}  // namespace ketch
