#include <map>
#include <set>

#include "ketch/base/text.h"
#include "ketch/server/engine.h"
#include "support/command_test.h"

namespace ketch {
namespace {

using testing::ElementsAre;

// Commands on a large hash whose expired fields have not been removed yet.
class HashExpiryBacklog : public CommandTest {
 protected:
  // Unlike Run, this gives expiry no turn.
  Reply Ask(std::string_view command) {
    client_.Send(TestClient::Encode(SplitWords(command).value()));
    std::string_view bytes = client_.client().output.view();
    Reply reply = Reply::Take(bytes);
    client_.client().output.Clear();
    return reply;
  }

  void AddExpiredFields(int count) {
    for (int i = 0; i < count; ++i) Ask(Concat({"HSETEX h PX 1 FIELDS 1 f", std::to_string(i), " 7"}));
    clock_.Advance(Milliseconds(2));
  }

  const Hash& stored() { return server_.engine().keyspace().database(0).table().Find(Key("h"))->object<Hash>(); }
};

TEST_F(HashExpiryBacklog, ReadersPassOverExpiredFieldsAndRemoveNone) {
  Ask("HSETEX h PX 1000 FIELDS 2 a 1 b 2");
  AddExpiredFields(2000);
  EXPECT_THAT(Ask("HMGET h a f1"), IsTexts({"1", "(nil)"}));
  EXPECT_THAT(Ask("HEXISTS h f1"), IsInteger(0));
  EXPECT_THAT(Ask("HSTRLEN h f1"), IsInteger(0));
  EXPECT_THAT(Ask("HPTTL h FIELDS 1 f1"), IsTexts({"-2"}));
  EXPECT_THAT(Ask("HLEN h"), IsInteger(2));
  EXPECT_THAT(Ask("HKEYS h"), IsTextsInAnyOrder({"a", "b"}));
  EXPECT_THAT(Ask("HSCAN h 0 COUNT 10000 NOVALUES").elements.at(1), IsTextsInAnyOrder({"a", "b"}));
  EXPECT_THAT(Ask("HRANDFIELD h 5"), IsTextsInAnyOrder({"a", "b"}));
  EXPECT_THAT(Ask("HRANDFIELD h 1").texts(), ElementsAre(testing::AnyOf("a", "b")));
  const std::vector<std::string> picks = Ask("HRANDFIELD h -100").texts();
  EXPECT_THAT(std::set(picks.begin(), picks.end()), ElementsAre("a", "b"));
  EXPECT_EQ(stored().size(), 2002);
  Advance({});
  EXPECT_EQ(stored().size(), 2);
}

TEST_F(HashExpiryBacklog, WritersRemoveOnlyTheFieldsThatTheyName) {
  Ask("HSET h keep 1");
  Ask("RPUSH list h");
  AddExpiredFields(600);
  EXPECT_THAT(Ask("HSET h f0 f1 keep 2"), IsInteger(1));
  EXPECT_THAT(Ask("HSETNX h f2 new"), IsInteger(1));
  EXPECT_THAT(Ask("HINCRBY h f3 1"), IsInteger(1));
  EXPECT_THAT(Ask("HINCRBYFLOAT h f4 1.5"), IsBulk("1.5"));
  EXPECT_THAT(Ask("HDEL h f5"), IsInteger(0));
  EXPECT_THAT(Ask("HPERSIST h FIELDS 1 f6"), IsTexts({"-2"}));
  EXPECT_THAT(Ask("HEXPIRE h 100 FIELDS 1 f7"), IsTexts({"-2"}));
  EXPECT_THAT(Ask("HGETEX h PERSIST FIELDS 1 f8"), IsTexts({"(nil)"}));
  EXPECT_THAT(Ask("HGETDEL h FIELDS 1 f9"), IsTexts({"(nil)"}));
  EXPECT_THAT(Ask("HSETEX h FXX FIELDS 1 f10 new"), IsInteger(0));
  EXPECT_THAT(Ask("HSETEX h KEEPTTL FIELDS 1 f11 new"), IsInteger(1));
  Ask("SORT list BY nosort GET *->f12 STORE sorted");
  EXPECT_THAT(Ask("LRANGE sorted 0 -1"), IsTexts({""}));
  Ask("COPY h copy");
  EXPECT_THAT(Ask("HKEYS copy"), IsTextsInAnyOrder({"keep", "f0", "f2", "f3", "f4", "f11"}));
  EXPECT_EQ(InfoField("expired_subkeys"), "12");
}

TEST_F(HashExpiryBacklog, HashWithoutALiveFieldIsGoneAsAWhole) {
  Ask("HSET h keep 1");
  Ask("EXPIRE h 100");
  AddExpiredFields(600);
  Ask("HDEL h keep");
  TakeEvents();
  EXPECT_THAT(Ask("KEYS *"), IsTexts({}));
  EXPECT_THAT(Ask("HSET h new 1"), IsInteger(1));
  EXPECT_THAT(Ask("TTL h"), IsInteger(-1));
  EXPECT_THAT(TakeEvents(), ElementsAre("hexpired h", "del h", "hset h"));
  EXPECT_EQ(InfoField("expired_subkeys"), "600");
}

TEST_F(HashExpiryBacklog, LengthAndExistenceFollowAModel) {
  Ask("CONFIG SET hash-max-listpack-entries 0");
  std::map<std::string, Time> model;
  for (int step = 0; step < 3000; ++step) {
    const std::string field = std::to_string(random_.Below(step % 1000 < 500 ? 200 : 4));
    const Milliseconds life(1 + random_.Below(OneIn(10) ? 40 : 8));
    if (OneIn(4)) {
      ASSERT_THAT(Ask("HDEL h " + field), IsInteger(static_cast<int64_t>(model.erase(field))));
    } else {
      Ask(Concat({"HSETEX h PX ", std::to_string(life.count()), " FIELDS 1 ", field, " v"}));
      model[field] = clock_.Now() + life;
    }
    if (OneIn(5)) clock_.Advance(Milliseconds(OneIn(20) ? 30 : 1));
    if (OneIn(300)) Advance({});
    std::erase_if(model, [&](const auto& each) { return each.second < clock_.Now(); });
    ASSERT_THAT(Ask("EXISTS h"), IsInteger(model.empty() ? 0 : 1));
    ASSERT_THAT(Ask("HLEN h"), IsInteger(std::ssize(model)));
  }
}

}  // namespace
}  // namespace ketch
