#pragma once

#include <algorithm>
#include <vector>

namespace ketch {

// The parts that want to hear of something. A feature attaches only while it has work to do, so one that is off costs
// a test for an empty list. Nobody may attach or detach while the list is being walked.
template <typename Hook>
class Hooks {
 public:
  // Both do nothing the second time.
  void Attach(Hook& hook) {
    if (std::find(begin(), end(), &hook) == end()) hooks_.push_back(&hook);
  }
  void Detach(Hook& hook) { std::erase(hooks_, &hook); }

  void SetAttached(Hook& hook, bool attached) { attached ? Attach(hook) : Detach(hook); }

  bool empty() const { return hooks_.empty(); }
  auto begin() const { return hooks_.begin(); }
  auto end() const { return hooks_.end(); }

 private:
  std::vector<Hook*> hooks_;
};

}  // namespace ketch
