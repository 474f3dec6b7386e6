#include "ketch/aof/aof_manifest.h"

#include <gmock/gmock.h>

#include "ketch/rdb/damage.h"

namespace ketch {
namespace {

TEST(AofManifest, ReadsWhatRedisWrites) {
  const AofManifest manifest = AofManifest::Parse(
      "# a comment\n"
      "file a.2.base.rdb seq 2 type b\n"
      "file a.1.incr.aof seq 1 type h\n"
      "file a.2.incr.aof seq 2 type i startoffset 0 endoffset 31\n"
      "file a.3.incr.aof seq 3 type i startoffset 31\n");
  EXPECT_THAT(manifest.NamesInReplayOrder(), testing::ElementsAre("a.2.base.rdb", "a.2.incr.aof", "a.3.incr.aof"));
  EXPECT_EQ(manifest.obsolete.size(), 1);
}

TEST(AofManifest, OddNamesSurviveARoundTrip) {
  const AofManifest manifest = {.base = {{"my log\n", 7}}, .increments = {{"it's", 1}}, .obsolete = {{"\"", 2}}};
  EXPECT_EQ(AofManifest::Parse(manifest.Format()), manifest);
}

TEST(AofManifest, NoChangedByteGivesOtherFiles) {
  const AofManifest manifest = {.base = {{"a", 1}}, .increments = {{"b", 1}, {"c", 2}}};
  for (size_t offset = 0; offset < manifest.Format().size(); ++offset) {
    for (const char value : {'h', '#', ' ', '\n', '3'}) {
      try {
        EXPECT_EQ(AofManifest::Parse(manifest.Format().replace(offset, 1, 1, value)), manifest) << offset;
      } catch (const Damage&) {
      }
    }
  }
}

TEST(AofManifest, RefusesWhatNoServerWrites) {
  for (const char* text :
       {"", "\n", "file a seq 1 type i", "file a seq 1 type x\n", "file a seq 0 type i\n", "file a seq 1\n",
        "file ../a seq 1 type i\n", "file a seq 1 type b\nfile b seq 2 type b\n",
        "file a seq 2 type i\nfile b seq 1 type i\n", "file a seq 1 type i\nfile a seq 1 type h\n"}) {
    EXPECT_THROW(AofManifest::Parse(text), Damage) << text;
  }
}

}  // namespace
}  // namespace ketch
