#include <string>

#include "support/command_test.h"

namespace ketch {
namespace {

using MovedValues = CommandTest;

// These commands move a value to a new entry, and then dispose of the entry that it was moved from.
TEST_F(MovedValues, LargeEncodingOfEveryTypeSurvivesExpireRenameAndPersist) {
  const std::string large(10'000, 'x');
  Run("SET", "string", large);
  Run("HSET", "hash", "field", large);
  Run("RPUSH", "list", large, large);
  Run("SADD", "set", large);
  Run("ZADD", "zset", 1, large);
  Run("XADD", "stream", "1", "field", large);
  const auto before = server_.Contents();
  for (const std::string key : {"string", "hash", "list", "set", "zset", "stream"}) {
    EXPECT_THAT(Run("EXPIRE", key, 100), IsInteger(1));
    EXPECT_THAT(Run("RENAME", key, "elsewhere"), IsOk());
    EXPECT_THAT(Run("PERSIST", "elsewhere"), IsInteger(1));
    EXPECT_THAT(Run("RENAME", "elsewhere", key), IsOk());
  }
  EXPECT_EQ(server_.Contents(), before);
}

}  // namespace
}  // namespace ketch
