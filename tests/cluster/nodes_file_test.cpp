#include "ketch/cluster/nodes_file.h"

#include <gmock/gmock.h>

#include "cluster/message_samples.h"
#include "ketch/base/operator_error.h"
#include "support/fake_clock.h"

namespace ketch::cluster {
namespace {

// <a> stands for the ID "aaa…".
std::string WithIds(std::string text) {
  for (const char digit : std::string_view("abcef")) {
    for (size_t at = 0; (at = text.find({'<', digit, '>'})) != std::string::npos;)
      text.replace(at, 3, IdOf(digit).text());
  }
  return text;
}

constexpr const char* kNodesFile =
    "<a> 10.0.0.1:6379@16379,one.example,tls-port=6380,nodename=one,shard-id=<e> myself,master - 0 0 3 connected 0-63 "
    "65 127-128 [65->-<b>] [200-<-<b>]\n"
    "<c> ::1:7000@17000,,tls-port=0,shard-id=<f> slave,nofailover <b> 0 0 5 disconnected\n"
    "<b> :0@0,,tls-port=0,shard-id=<f> master,noaddr - 0 0 5 disconnected 129-16383\n"
    "vars currentEpoch 8 lastVoteEpoch 7\n";

std::string RefusalOf(std::string_view sound, std::string_view damaged) {
  std::string text = kNodesFile;
  text.replace(text.find(sound), sound.size(), damaged);
  try {
    ParseNodesFile(WithIds(text), "nodes.conf");
    return "accepted";
  } catch (const OperatorError& error) {
    return error.what();
  }
}

TEST(NodesFile, IsWrittenAsItWasRead) {
  const Topology topology = ParseNodesFile(WithIds(kNodesFile), "nodes.conf");
  EXPECT_EQ(topology.owner(64), nullptr);
  EXPECT_EQ(topology.owner(16383), topology.Find(IdOf('c'))->primary);
  EXPECT_EQ(FormatNodesFile(topology, FakeClock()), WithIds(kNodesFile));
}

TEST(NodesFile, TakesTheFormsOfOtherVersions) {
  const Topology topology = ParseNodesFile(WithIds("<b> 10.0.0.2:1@2,,tcp-port=3,new=x master,fail - 9 9 4 connected\n"
                                                   "<a> :6379@16379 myself,slave <b> 0 0 4 connected\n"
                                                   "vars currentEpoch 1 lastVoteEpoch 0\n\n\n"),
                                           "nodes.conf");
  EXPECT_EQ(topology.my_primary().address, (Address{"10.0.0.2", 3, 1, 2}));
  EXPECT_EQ(topology.current_epoch(), 4);
}

TEST(NodesFile, DamageIsRefusedWithItsLine) {
  using testing::StartsWith;
  EXPECT_EQ(RefusalOf("0-63", "0-16384"), "nodes.conf, line 1: \"16384\" is no slot");
  EXPECT_EQ(RefusalOf("0-63", "63-0"), "nodes.conf, line 1: \"63-0\" is no range of slots");
  EXPECT_EQ(RefusalOf("129-", "128-"), "nodes.conf, line 3: slot 128 has two owners");
  EXPECT_EQ(RefusalOf("<c> ", "c "), "nodes.conf, line 2: \"c\" is no ID");
  EXPECT_EQ(RefusalOf(":7000@", ":70000@"), "nodes.conf, line 2: \"70000\" is no port");
  EXPECT_EQ(RefusalOf("noaddr", "noadd"), "nodes.conf, line 3: \"noadd\" is no flag");
  EXPECT_EQ(RefusalOf("noaddr", "myself"), "nodes.conf, line 3: a second node is flagged 'myself'");
  EXPECT_EQ(RefusalOf(" 5 disconnected\n", "\n"), "nodes.conf, line 2: it has 6 fields, and needs 8");
  EXPECT_EQ(RefusalOf("disconnected\n", "disconnected 64\n"), "nodes.conf, line 2: a replica has slots");
  EXPECT_EQ(RefusalOf("Epoch 7", "Epoch x"), "nodes.conf, line 4: \"x\" is no epoch");
  EXPECT_THAT(RefusalOf("myself,", ""), StartsWith("nodes.conf, line 4: no node"));
  EXPECT_THAT(RefusalOf("<b> :0", "<c> :0"), StartsWith("nodes.conf, line 3: the node ccc"));
  EXPECT_THAT(RefusalOf("->-<b>]", "->-<f>]"), StartsWith("nodes.conf, line 1: it names the node fff"));
  EXPECT_THAT(RefusalOf("->-<b>]", "->-"), StartsWith("nodes.conf, line 1: \"[65->-\" is no open slot"));
  EXPECT_THAT(RefusalOf("vars currentEpoch 8 lastVoteEpoch 7\n", ""), StartsWith("nodes.conf, line 3: the file ends"));
}

}  // namespace
}  // namespace ketch::cluster
