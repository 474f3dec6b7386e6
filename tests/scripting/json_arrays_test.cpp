#include "scripting/script_test.h"

namespace ketch {
namespace {

class JsonArrays : public ScriptTest {
 protected:
  Reply Marking(const std::string& source, const std::string& json = "") {
    return Eval("cjson.decode_array_with_array_mt(true) " + source, json);
  }
};

TEST_F(JsonArrays, EmptyArraysAndObjectsSurviveARoundTrip) {
  for (const char* json : {"[]", "{}", R"([[],{},[[]],null,{"a":[]},"[]","\\","\"[]"])"})
    EXPECT_EQ(Marking("return cjson.encode(cjson.decode(ARGV[1]))", json).text, json);
  EXPECT_EQ(Marking("return cjson.encode(cjson.decode(ARGV[1]))", "[ [\n] ]").text, "[[]]");
}

TEST_F(JsonArrays, SettingLastsForOneScriptAndOneInstance) {
  EXPECT_EQ(Marking("local json = cjson.new() return json.encode(json.decode('[]'))").text, "{}");
  EXPECT_EQ(Eval("return cjson.encode(cjson.decode('[]'))").text, "{}");
  EXPECT_THAT(Eval("cjson.decode_array_with_array_mt('x')"), IsErrorWith("invalid option 'x'"));
}

TEST_F(JsonArrays, MarkedTableIsAnArrayWhateverElseItHolds) {
  EXPECT_EQ(Marking("local t = cjson.decode('[1]') t.x = 1 return cjson.encode(t)").text, "[1]");
  EXPECT_EQ(Eval("return cjson.encode(setmetatable({a = 1}, {__is_cjson_array = true}))").text, "[]");
}

TEST_F(JsonArrays, EncodingLeavesTheValueAsItWasEvenIfItFails) {
  const Reply reply = Marking(R"lua(
      local array = cjson.decode('[]')
      local value = {array, {array}, type}
      local ok = pcall(cjson.encode, value)
      return tostring(not ok and value[1] == array and value[2][1] == array and next(array) == nil))lua");
  EXPECT_EQ(reply.text, "true");
  EXPECT_THAT(Marking("local t = cjson.decode('[]') t[1] = t return cjson.encode(t)"),
              IsErrorWith("excessive nesting"));
}

}  // namespace
}  // namespace ketch
