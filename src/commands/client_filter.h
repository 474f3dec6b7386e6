#pragma once

#include <functional>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "ketch/dispatch/call.h"
#include "ketch/dispatch/client.h"

namespace ketch {

// The filters of CLIENT LIST and CLIENT KILL. A client must meet them all.
class ClientFilter {
 public:
  // SKIPME overrides `spares_caller`.
  ClientFilter(Call& call, Arguments args, bool spares_caller);

  // In the order of their IDs.
  std::vector<Client*> Select() const;

 private:
  using Test = std::function<bool(const Client&)>;

  // `option` is in upper case, and `name` is the same without its NOT-.
  Test MakeTest(std::string_view option, std::string_view name, Bytes value) const;

  Call& call_;
  bool spares_caller_;
  std::set<uint64_t> ids_;
  std::set<uint64_t> other_ids_;
  std::map<std::string, Test> tests_;  // By option, so that its last mention counts.
};

}  // namespace ketch
