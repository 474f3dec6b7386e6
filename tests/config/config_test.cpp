#include "ketch/config/config.h"

#include <string>
#include <vector>

#include <gmock/gmock.h>

#include "ketch/base/command_error.h"
#include "ketch/base/operator_error.h"
#include "ketch/config/config_loader.h"

namespace ketch {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

std::string FaultInFile(std::string_view text) {
  try {
    ConfigLoader().ReadText(text, "my.conf");
    return "none";
  } catch (const OperatorError& error) {
    return error.what();
  }
}

std::string TryToSet(Config& config, const std::vector<Config::Assignment>& assignments) {
  try {
    config.Set(assignments);
    return "OK";
  } catch (const CommandError& error) {
    return std::string(error.message());
  }
}

TEST(SettingsTable, EveryValueReadsBackAsItIsShown) {
  Settings settings;
  for (const Setting& setting : AllSettings()) {
    const std::string shown = setting.type.format(settings);
    setting.type.parse(settings, shown);
    EXPECT_EQ(setting.type.format(settings), shown) << setting.name;
    EXPECT_EQ(FindSetting(setting.name), &setting) << setting.name << " has two rows";
  }
}

TEST(ConfigLoader, ReadsCommentsQuotesUnitsAndOldNames) {
  ConfigLoader loader;
  loader.ReadText(
      "# it's a comment\r\n\r\n  PORT\t7000\r\ndir \"/my data\"\nbind a b\nproto-max-bulk-len "
      "2MB\nhash-max-ziplist-value 1k",
      "");
  EXPECT_EQ(loader.settings().port, 7000);
  EXPECT_EQ(loader.settings().dir, "/my data");
  EXPECT_THAT(loader.settings().bind, ElementsAre("a", "b"));
  EXPECT_EQ(loader.settings().proto_max_bulk_len, 2 << 20);
  EXPECT_EQ(loader.settings().hash_max_listpack_value, 1000);
}

TEST(ConfigLoader, TakesTheValuesThatRedisDoes) {
  ConfigLoader loader;
  loader.ReadText("maxmemory 1\nmaxmemory \"\"\nproto-max-bulk-len 10gb\nsave 1 1\nsave\nprimaryauth secret",
                  "my.conf");
  EXPECT_EQ(loader.settings().maxmemory, 0);
  EXPECT_EQ(loader.settings().proto_max_bulk_len, UINT32_MAX);
  EXPECT_TRUE(loader.settings().save.empty());
  EXPECT_EQ(loader.settings().masterauth, "secret");
}

TEST(ConfigLoader, FlagsOverrideTheFile) {
  ConfigLoader loader;
  loader.ReadText("port 1\ndatabases 4", "");
  loader.ReadFlags(std::vector<std::string_view>{"--bind", "a", "-b", "--save", "--port 2", "--dir", "--odd"});
  EXPECT_EQ(loader.settings().port, 2);
  EXPECT_EQ(loader.settings().databases, 4);
  EXPECT_THAT(loader.settings().bind, ElementsAre("a", "-b"));
  EXPECT_EQ(loader.settings().dir, "--odd");
}

TEST(ConfigLoader, FaultNamesFileLineAndCause) {
  EXPECT_EQ(FaultInFile("\nport 70000"),
            "my.conf, line 2: port cannot be \"70000\": argument must be between 0 and 65535 inclusive");
  EXPECT_THAT(FaultInFile("prot 1"), HasSubstr("my.conf, line 1: there is no setting named \"prot\""));
  EXPECT_THAT(FaultInFile("port"), HasSubstr("port needs a value"));
  EXPECT_THAT(FaultInFile("dir a b"), HasSubstr("dir takes one value"));
  EXPECT_THAT(FaultInFile("dir \"a"), HasSubstr("a quote is not closed"));
  EXPECT_THAT(FaultInFile("appendfilename ../x"), HasSubstr("not a path"));
  EXPECT_THAT(FaultInFile("proto-max-bulk-len 99999999999999gb"), HasSubstr("must be a memory value"));
}

TEST(Config, OneBadValueLeavesAllUnchanged) {
  Config config({});
  EXPECT_EQ(TryToSet(config, {{"hash-max-listpack-entries", "1"}, {"appendfsync", "often"}}),
            "ERR CONFIG SET failed (possibly related to argument 'appendfsync') - argument(s) must be one of the "
            "following: always, everysec, no");
  EXPECT_EQ(config.settings().hash_max_listpack_entries, 512);
  EXPECT_THAT(TryToSet(config, {{"databases", "1"}}), HasSubstr("can't set immutable config"));
  EXPECT_THAT(TryToSet(config, {{"loglevel", "debug"}, {"LOGLEVEL", "debug"}}), HasSubstr("duplicate parameter"));
}

TEST(Config, SubscriberThatRefusesSeesTheOldValueAgain) {
  Config config({});
  std::vector<double> seen;
  config.OnChange({"dict-max-load-factor"}, [&] {
    seen.push_back(config.settings().dict_max_load_factor);
    if (seen.back() > 1) throw OperatorError("too full");
  });
  EXPECT_EQ(TryToSet(config, {{"dict-max-load-factor", "0.75"}}), "OK");
  EXPECT_EQ(TryToSet(config, {{"loglevel", "debug"}}), "OK");
  EXPECT_THAT(TryToSet(config, {{"dict-max-load-factor", "2"}}), HasSubstr("too full"));
  EXPECT_THAT(seen, ElementsAre(0.75, 2, 0.75));
}

}  // namespace
}  // namespace ketch
