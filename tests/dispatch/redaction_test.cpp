#include "ketch/dispatch/redaction.h"

#include "ketch/base/text.h"
#include "ketch/server/engine.h"
#include "support/command_test.h"

namespace ketch {
namespace {

class Redacting : public CommandTest {
 protected:
  std::string Redact(std::string_view request) {
    const std::vector<std::string_view> words = Split(request, ' ');
    return Join(RedactedWords(*server_.engine().dispatcher().commands().Resolve(words), words), " ");
  }
};

TEST_F(Redacting, HidesTheCredentialsOfMigrateButNotAKeyOfThatName) {
  EXPECT_EQ(Redact("MIGRATE h 1 auth 0 5 auth pw COPY"), "MIGRATE h 1 auth 0 5 auth (redacted) COPY");
  EXPECT_EQ(Redact("MIGRATE h 1 k 0 5 AUTH2 ann pw"), "MIGRATE h 1 k 0 5 AUTH2 (redacted) (redacted)");
}

TEST_F(Redacting, HidesOnlyTheSecretSettings) {
  EXPECT_EQ(Redact("CONFIG SET port 1 requirepass pw"), "CONFIG SET port 1 requirepass (redacted)");
  EXPECT_EQ(Redact("CONFIG SET port masterauth pw"), "CONFIG SET port masterauth (redacted)");
}

TEST_F(Redacting, CopesWithARequestThatIsCutShort) {
  EXPECT_EQ(Redact("HELLO 3 AUTH pw"), "HELLO 3 AUTH (redacted)");
  EXPECT_EQ(Redact("SET auth pw"), "SET auth pw");
}

}  // namespace
}  // namespace ketch
