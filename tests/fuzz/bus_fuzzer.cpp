// Whatever comes on the cluster bus is refused, or is a message that can be sent on unchanged. A member that takes it
// in never writes a nodes.conf that it could not read back, and never sends what it would itself refuse.

#include <string>

#include "cluster/message_samples.h"
#include "fuzz/fuzz_target.h"
#include "ketch/base/log.h"
#include "ketch/cluster/bus_codec.h"
#include "ketch/cluster/member.h"
#include "ketch/cluster/nodes_file.h"

namespace ketch {
namespace {

using namespace cluster;

constexpr size_t kLongestFuzzedString = 1 << 20;

struct FreshData final : DataAge {
  uint64_t offset() const override { return 1; }
  bool holds_shard() const override { return true; }
  bool streaming() const override { return true; }
  bool keys_in_flight() const override { return false; }
  std::optional<SteadyTime> last_in_step() const override { return SteadyTime(); }
};

// The nodes that the seeds speak of, and this one as a primary or as the replica of one of them.
Topology KnownNodes(bool as_replica) {
  Topology topology(IdOf('c'), IdOf('c'));
  for (const char digit : {'a', 'b'}) topology.SetAddress(topology.Add(IdOf(digit)), {"10.0.0.1", 6379, 0, 16379});
  if (as_replica) topology.MakeReplica(topology.myself(), topology.Find(IdOf('b')));
  for (Slot slot = 0; slot < 64; ++slot) topology.Assign(slot, &topology.my_primary());
  return topology;
}

void CheckOutput(Member& member) {
  const Member::Output output = member.TakeOutput();
  if (output.nodes_file) ParseNodesFile(*output.nodes_file, "nodes.conf");
  for (const Action& action : output.actions) {
    if (action.message) DecodeMessage(EncodeMessage(*action.message, Security::kPlain), Security::kPlain);
  }
}

std::optional<Message> TakeMessage(std::string_view& input) {
  try {
    const std::optional<size_t> size = MessageSize(input, kLongestFuzzedString);
    if (!size || *size > input.size()) return std::nullopt;
    const std::vector<char> exact(input.begin(), input.begin() + *size);  // So that ASan sees a read past the end.
    input.remove_prefix(*size);
    return DecodeMessage({exact.data(), exact.size()}, Security::kPlain);
  } catch (const MalformedMessage&) {
    return std::nullopt;
  }
}

}  // namespace

void Fuzz(uint8_t variant, std::string_view input) {
  SetLogLevel(LogLevel::kNothing);
  FakeClock clock;
  Random random(1);
  const FreshData data;
  Member member(KnownNodes(variant % 2 == 1), FuzzedData::SettingsFor(false), clock, random, data);
  member.Tick();  // It dials links 1 and 2.

  while (const std::optional<Message> message = TakeMessage(input)) {
    KETCH_ASSERT(DecodeMessage(EncodeMessage(*message, Security::kPlain), Security::kPlain) == *message);
    member.Receive({LinkId{1} + variant / 2 % 3, "10.0.0.1", "10.0.0.3"}, *message);
    clock.Advance(Seconds(variant / 8));
    member.Tick();
    CheckOutput(member);
  }
}

}  // namespace ketch
