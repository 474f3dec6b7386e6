#pragma once

#include <string>
#include <vector>

#include "ketch/base/text.h"
#include "support/command_test.h"

namespace ketch {

// The fixture's own client stays the default user, and `guest_` is the one who is tried.
class AclTest : public CommandTest {
 protected:
  Reply SetUser(std::string_view name_and_rules) {
    std::vector<std::string> words = {"ACL", "SETUSER"};
    for (const std::string_view word : Split(name_and_rules, ' ')) words.emplace_back(word);
    return client_.RunWords(words);
  }

  void LogInWith(const std::string& rules) {
    ASSERT_THAT(SetUser("guest reset on >secret " + rules), IsOk());
    ASSERT_THAT(guest_.Run("AUTH", "guest", "secret"), IsOk());
  }

  TestClient guest_{server_};
};

}  // namespace ketch
