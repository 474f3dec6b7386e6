// Tries every command in the table. Where the keys are is taken from each row's syntax, so a row whose key
// specification misses one fails here.

#include <algorithm>

#include "acl_fixture.h"
#include "ketch/dispatch/syntax.h"
#include "ketch/server/engine.h"

namespace ketch {
namespace {

using Sentence = std::vector<std::string>;

bool NamesKey(const SyntaxNode& node) {
  return node.kind == SyntaxNode::Kind::kValue &&
         (node.name.ends_with("key") || node.name == "source" || node.name == "destination" || node.name == "key1" ||
          node.name == "key2");
}

void CollectKeys(const std::vector<SyntaxNode>& nodes, std::vector<const SyntaxNode*>& keys) {
  for (const SyntaxNode& node : nodes) {
    if (NamesKey(node)) keys.push_back(&node);
    CollectKeys(node.children, keys);
  }
}

bool Holds(const SyntaxNode& node, const SyntaxNode* target) {
  return &node == target || std::any_of(node.children.begin(), node.children.end(),
                                        [&](const SyntaxNode& child) { return Holds(child, target); });
}

// The shortest form that includes `target`, where it names `key`.
void Spell(const SyntaxNode& node, const SyntaxNode* target, const std::string& key, Sentence& words) {
  if (node.optional && !Holds(node, target)) return;
  if (!node.token.empty()) words.emplace_back(node.token);
  if (node.kind == SyntaxNode::Kind::kValue) words.push_back(&node == target ? key : NamesKey(node) ? "mine" : "1");
  const bool chosen = Holds(node, target);
  for (const SyntaxNode& child : node.children) {
    if (node.kind != SyntaxNode::Kind::kChoice) {
      Spell(child, target, key, words);
    } else if (!chosen || Holds(child, target)) {
      return Spell(child, target, key, words);
    }
  }
}

class CommandTableWalk : public AclTest {
 protected:
  struct Attempt {
    const RegisteredCommand& command;
    Sentence words;
    bool names_key;
  };

  void SetUp() override {
    Run("SET", "string", "1");
    Run("RPUSH", "list", "1");
    Run("HSET", "hash", "1", "1");
    Run("SADD", "set", "1");
    Run("ZADD", "zset", 1, "1");
    Run("XADD", "stream", "1-1", "1", "1");
    before_ = server_.Contents();
    lookups_ = Lookups();
  }

  std::vector<Attempt> Attempts() {
    std::vector<Attempt> attempts;
    for (const RegisteredCommand& command : server_.engine().dispatcher().commands().all()) {
      if (command.run == nullptr || command.Has(kNoAuth)) continue;
      const std::vector<SyntaxNode> syntax = ParseSyntax(command.syntax);
      const auto add = [&](const SyntaxNode* target, const std::string& key) {
        const std::vector<std::string_view> name = Split(command.name, '|');
        Sentence words(name.begin(), name.end());
        for (const SyntaxNode& node : syntax) Spell(node, target, key, words);
        while (std::ssize(words) < std::abs(command.arity)) words.emplace_back("1");
        if (command.name == "migrate" && words[3] == "mine") words[3] = "";  // KEYS allows no other key.
        attempts.push_back({command, words, target != nullptr});
      };
      std::vector<const SyntaxNode*> keys;
      CollectKeys(syntax, keys);
      if (keys.empty()) add(nullptr, "");
      for (const SyntaxNode* key : keys) {
        for (const char* name : {"string", "list", "hash", "set", "zset", "stream"}) add(key, name);
      }
    }
    EXPECT_GT(attempts.size(), 1000U);
    return attempts;
  }

  void ExpectRefusal(const Attempt& attempt, std::string_view error) {
    EXPECT_THAT(guest_.RunWords(attempt.words).raw, testing::HasSubstr(error)) << Join(attempt.words, " ");
  }

  void ExpectKeysUntouched() {
    EXPECT_EQ(Lookups(), lookups_);
    EXPECT_EQ(server_.Contents(), before_);
  }

 private:
  std::string Lookups() { return InfoField("keyspace_hits") + '/' + InfoField("keyspace_misses"); }

  std::map<std::string, std::string> before_;
  std::string lookups_;
};

TEST_F(CommandTableWalk, OnlyTheCommandsOfLoggingInAndOutNeedNoLogin) {
  std::vector<std::string_view> names;
  for (const RegisteredCommand& command : server_.engine().dispatcher().commands().all()) {
    if (command.Has(kNoAuth)) names.push_back(command.name);
  }
  EXPECT_THAT(names, testing::UnorderedElementsAre("auth", "hello", "quit", "reset"));
}

TEST_F(CommandTableWalk, NothingRunsWithoutAuth) {
  Run("CONFIG", "SET", "requirepass", "sesame");
  guest_.Run("RESET");
  for (const Attempt& attempt : Attempts()) {
    if (attempt.words.size() <= 10) ExpectRefusal(attempt, "NOAUTH");
  }
  ExpectKeysUntouched();
}

TEST_F(CommandTableWalk, NoCommandRunsThatIsDeniedByName) {
  LogInWith("~* &*");
  for (const Attempt& attempt : Attempts()) {
    SetUser(Concat({"guest +@all -", attempt.command.name}));
    ExpectRefusal(attempt, Concat({"NOPERM User guest has no permissions to run the '", attempt.command.name, "'"}));
  }
  ExpectKeysUntouched();
}

TEST_F(CommandTableWalk, NoCommandReachesAKeyOutsideThePatterns) {
  LogInWith("+@all ~mine &*");
  for (const Attempt& attempt : Attempts()) {
    if (attempt.names_key) ExpectRefusal(attempt, "NOPERM No permissions to access a key");
  }
  ExpectKeysUntouched();
}

TEST_F(CommandTableWalk, NoScriptReachesAKeyOutsideThePatterns) {
  LogInWith("+@all ~mine &*");
  for (Attempt& attempt : Attempts()) {
    if (!attempt.names_key || attempt.command.Has(kNoScript)) continue;
    attempt.words.insert(attempt.words.begin(), {"EVAL", "return redis.pcall(unpack(ARGV))", "0"});
    ExpectRefusal(attempt, "ACL failure in script");
  }
  ExpectKeysUntouched();
}

}  // namespace
}  // namespace ketch
