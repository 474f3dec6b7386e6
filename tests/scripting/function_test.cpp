#include "script_test.h"

namespace ketch {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

class Functions : public ScriptTest {
 protected:
  static std::string Source(const std::string& library, const std::string& function, const std::string& body) {
    return "#!lua name=" + library + "\nredis.register_function('" + function + "', function(keys, args) " + body +
           " end)";
  }
};

TEST_F(Functions, RunByTheirNameInAnyCase) {
  EXPECT_THAT(Run("FUNCTION", "LOAD", Source("lib", "Put", "return redis.call('SET', keys[1], args[1])")),
              IsBulk("lib"));
  TakeFeed();
  EXPECT_THAT(Run("FCALL", "pUT", 1, "key", "value"), IsOk());
  EXPECT_THAT(TakeFeed(), ElementsAre("SET key value"));
  EXPECT_THAT(Run("FCALL_RO", "put", 1, "key", "value"), IsError("ERR Can not execute a script with write flag"));
  EXPECT_THAT(Run("FCALL", "other", 0), IsError("ERR Function not found"));
}

TEST_F(Functions, ChangesToLibrariesAreFedAsSent) {
  const std::string source = Source("lib", "f", "");
  Run("FUNCTION", "LOAD", source);
  Run("FUNCTION", "DELETE", "lib");
  Run("FUNCTION", "FLUSH");
  EXPECT_THAT(TakeFeed(), ElementsAre("FUNCTION LOAD " + source, "FUNCTION DELETE lib", "FUNCTION FLUSH"));
}

TEST_F(Functions, FailedLoadChangesNothing) {
  Run("FUNCTION", "LOAD", Source("one", "f", "return 1"));
  Run("FUNCTION", "LOAD", Source("two", "g", "return 2"));
  TakeFeed();
  EXPECT_THAT(Run("FUNCTION", "LOAD", Source("one", "h", "")), IsError("ERR Library 'one' already exists"));
  EXPECT_THAT(Run("FUNCTION", "LOAD", "REPLACE", Source("one", "G", "")), IsError("ERR Function G already exists"));
  EXPECT_THAT(Run("FUNCTION", "LOAD", "REPLACE", Source("one", "f", "") + " x = 1"), IsErrorWith("readonly table"));
  EXPECT_THAT(Run("FCALL", "f", 0), IsInteger(1));
  EXPECT_THAT(TakeFeed(), IsEmpty());
}

TEST_F(Functions, LoadingCodeCannotRunCommandsOrRunForLong) {
  EXPECT_THAT(Run("FUNCTION", "LOAD", "#!lua name=lib\nredis.call('PING')"), IsErrorWith("global variable 'call'"));
  clock_.SimulateWork(Milliseconds(1));
  EXPECT_THAT(Run("FUNCTION", "LOAD", "#!lua name=lib\nwhile true do end"), IsErrorWith("FUNCTION LOAD timeout"));
  clock_.SimulateWork({});
}

TEST_F(Functions, ListShowsDescriptionFlagsAndCode) {
  const std::string source =
      "#!lua name=lib\nredis.register_function{function_name='f', callback=function() end, description='about',"
      " flags={'allow-oom', 'no-writes'}}";
  Run("FUNCTION", "LOAD", source);
  const auto function = IsArray({IsBulk("name"), IsBulk("f"), IsBulk("description"), IsBulk("about"), IsBulk("flags"),
                                 IsTexts({"no-writes", "allow-oom"})});
  EXPECT_THAT(Run("FUNCTION", "LIST", "LIBRARYNAME", "l*", "WITHCODE"),
              IsArray({IsArray({IsBulk("library_name"), IsBulk("lib"), IsBulk("engine"), IsBulk("LUA"),
                                IsBulk("functions"), IsArray({function}), IsBulk("library_code"), IsBulk(source)})}));
  EXPECT_THAT(Run("FUNCTION", "LIST", "LIBRARYNAME", "x*"), IsArray({}));
}

TEST_F(Functions, RestoreFollowsItsPolicy) {
  Run("FUNCTION", "LOAD", Source("one", "f", "return 'dumped'"));
  std::string dump = Run("FUNCTION", "DUMP").text;
  Run("FUNCTION", "LOAD", "REPLACE", Source("one", "f", "return 'newer'"));
  Run("FUNCTION", "LOAD", Source("two", "g", ""));

  EXPECT_THAT(Run("FUNCTION", "RESTORE", dump), IsError("ERR Library 'one' already exists"));
  EXPECT_THAT(Run("FCALL", "f", 0), IsBulk("newer"));
  EXPECT_THAT(Run("FUNCTION", "RESTORE", dump, "REPLACE"), IsOk());
  EXPECT_THAT(Run("FCALL", "f", 0), IsBulk("dumped"));
  EXPECT_EQ(InfoField("number_of_libraries"), "2");
  EXPECT_THAT(Run("FUNCTION", "RESTORE", dump, "FLUSH"), IsOk());
  EXPECT_EQ(InfoField("number_of_libraries"), "1");

  dump[5] ^= 1;
  EXPECT_THAT(Run("FUNCTION", "RESTORE", dump, "FLUSH"), IsError("ERR DUMP payload version or checksum are wrong"));
}

}  // namespace
}  // namespace ketch
