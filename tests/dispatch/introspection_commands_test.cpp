#include "ketch/dispatch/syntax.h"
#include "ketch/server/engine.h"
#include "support/command_test.h"

namespace ketch {
namespace {

using Introspection = CommandTest;

TEST_F(Introspection, InfoDerivesKeyRangeAndCategories) {
  const Reply info = Run("COMMAND", "INFO", "rename", "nope");
  ASSERT_THAT(info, IsArray({testing::_, IsNil()}));
  EXPECT_THAT(info.elements[0],
              IsArray({IsBulk("rename"), IsInteger(3), IsTexts({"write"}), IsInteger(1), IsInteger(2), IsInteger(1),
                       IsTexts({"@keyspace", "@write", "@slow"}), IsTexts({}), testing::_, IsTexts({})}));
}

TEST_F(Introspection, GetKeysFollowsStepsCountsAndOptions) {
  EXPECT_THAT(Run("COMMAND", "GETKEYS", "MSET", "a", 1, "b", 2), IsTexts({"a", "b"}));
  EXPECT_THAT(Run("COMMAND", "GETKEYS", "MSETEX", 2, "a", 1, "b", 2, "NX"), IsTexts({"a", "b"}));
  EXPECT_THAT(Run("COMMAND", "GETKEYS", "MSETEX", 3, "a", 1), IsError("ERR Invalid arguments specified for command"));
  EXPECT_THAT(Run("COMMAND", "GETKEYS", "PING"), IsError("ERR The command has no key arguments"));
  EXPECT_THAT(Run("COMMAND", "GETKEYSANDFLAGS", "SET", "k", "v"),
              IsArray({IsArray({IsBulk("k"), IsTexts({"OW", "update"})})}));
  EXPECT_THAT(Run("COMMAND", "GETKEYSANDFLAGS", "SET", "k", "v", "GET"),
              IsArray({IsArray({IsBulk("k"), IsTexts({"RW", "access", "update"})})}));
}

TEST_F(Introspection, ListFilters) {
  EXPECT_THAT(Run("COMMAND", "LIST", "FILTERBY", "PATTERN", "OBJECT|*E"), IsTexts({"object|idletime"}));
  EXPECT_THAT(Run("COMMAND", "LIST", "FILTERBY", "ACLCAT", "transaction"),
              IsTextsInAnyOrder({"multi", "exec", "discard", "watch", "unwatch"}));
}

TEST_F(Introspection, EveryCommandIsDocumented) {
  const int64_t count = Run("COMMAND", "COUNT").integer();
  EXPECT_EQ(Run("COMMAND").elements.size(), count);
  EXPECT_EQ(Run("COMMAND", "DOCS").elements.size(), 2 * count);
  for (const RegisteredCommand& command : server_.engine().dispatcher().commands().all()) {
    EXPECT_THAT(command.summary, testing::EndsWith(".")) << command.name;
    if (!command.subcommands.empty())
      EXPECT_EQ(Run(command.name, "HELP").elements.size(), 1 + 2 * command.subcommands.size());
  }
}

TEST(Syntax, RepetitionFoldsIntoWhatItRepeats) {
  const std::vector<SyntaxNode> nodes = ParseSyntax("key [NX|EX seconds] field value [field value ...]");
  ASSERT_EQ(nodes.size(), 3);
  EXPECT_TRUE(nodes[1].optional);
  EXPECT_EQ(nodes[1].kind, SyntaxNode::Kind::kChoice);
  EXPECT_EQ(nodes[1].children.at(1), (SyntaxNode{.name = "seconds", .token = "EX"}));
  EXPECT_TRUE(nodes[2].multiple && !nodes[2].optional);
  EXPECT_EQ(nodes[2].children.size(), 2);
}

}  // namespace
}  // namespace ketch
