#include "ketch/dispatch/redaction.h"

#include <gtest/gtest.h>

#include "ketch/base/text.h"

namespace ketch {
namespace {

std::string Redact(std::string_view name, std::string_view request) {
  RegisteredCommand command;
  command.name = name;
  return Join(RedactedWords(command, Split(request, ' ')), " ");
}

TEST(RedactedWords, HidesTheCredentialsOfMigrateButNotAKeyOfThatName) {
  EXPECT_EQ(Redact("migrate", "MIGRATE h 1 auth 0 5 auth pw COPY"), "MIGRATE h 1 auth 0 5 auth (redacted) COPY");
  EXPECT_EQ(Redact("migrate", "MIGRATE h 1 k 0 5 AUTH2 ann pw"), "MIGRATE h 1 k 0 5 AUTH2 (redacted) (redacted)");
}

TEST(RedactedWords, HidesOnlyTheSecretSettings) {
  EXPECT_EQ(Redact("config|set", "CONFIG SET port 1 requirepass pw"), "CONFIG SET port 1 requirepass (redacted)");
  EXPECT_EQ(Redact("config|set", "CONFIG SET port masterauth pw"), "CONFIG SET port masterauth (redacted)");
}

TEST(RedactedWords, CopesWithARequestThatIsCutShort) {
  EXPECT_EQ(Redact("hello", "HELLO 3 AUTH pw"), "HELLO 3 AUTH (redacted)");
  EXPECT_EQ(Redact("set", "SET auth pw"), "SET auth pw");
}

}  // namespace
}  // namespace ketch
