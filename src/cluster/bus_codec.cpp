#include "ketch/cluster/bus_codec.h"

#include <concepts>
#include <cstdint>

#include <fmt/core.h>

#include "ketch/config/node_names.h"

namespace ketch::cluster {
namespace {

constexpr std::string_view kSignature = "RCmb";
constexpr uint16_t kBusVersion = 1;
constexpr size_t kPrefixSize = 16;
constexpr size_t kHeaderSize = 2256;
constexpr size_t kRumourSize = 104;
constexpr size_t kIpSize = kLongestNodeIp + 1;
constexpr size_t kReservedSize = 30;
constexpr size_t kExtensionHeaderSize = 8;
constexpr size_t kExtensionAlignment = 8;
constexpr size_t kMostExtensionBytes = size_t{1} << 20;

enum NodeBit : uint16_t {
  kPrimaryBit = 1 << 0,
  kReplicaBit = 1 << 1,
  kSuspectBit = 1 << 2,
  kFailedBit = 1 << 3,
  kMyselfBit = 1 << 4,
  kNoAddressBit = 1 << 6,
  kNoFailoverBit = 1 << 9,
};
enum MessageBit : uint8_t { kPausedBit = 1 << 0, kForcedBit = 1 << 1, kExtensionsBit = 1 << 2 };
enum class Extension : uint16_t { kHostname, kNickname, kBan, kShard };

constexpr unsigned BitIf(bool condition, unsigned bit) { return condition ? bit : 0; }

Security OtherThan(Security security) { return security == Security::kTls ? Security::kPlain : Security::kTls; }

void Expect(bool condition, const char* fault) {
  if (!condition) throw MalformedMessage(fault);
}

// Numbers are big-endian, and texts are padded with zeros.
class FieldWriter {
 public:
  template <std::unsigned_integral Width>
  void Number(uint64_t value) {
    for (size_t left = sizeof(Width); left > 0; --left) bytes += static_cast<char>(value >> (8 * (left - 1)));
  }
  void Text(std::string_view text, size_t size) { bytes.append(text).append(size - text.size(), '\0'); }
  void Zeros(size_t size) { Text("", size); }
  void Id(const NodeId& id) { bytes += id.text(); }

  std::string bytes;
};

class FieldReader {
 public:
  explicit FieldReader(std::string_view bytes) : rest_(bytes) {}

  bool empty() const { return rest_.empty(); }

  std::string_view Bytes(size_t size) {
    Expect(size <= rest_.size(), "its parts are longer than the whole");
    const std::string_view taken = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return taken;
  }
  template <std::unsigned_integral Width>
  Width Number() {
    uint64_t value = 0;
    for (const char byte : Bytes(sizeof(Width))) value = value << 8 | static_cast<uint8_t>(byte);
    return static_cast<Width>(value);
  }
  uint64_t Epoch() {
    const auto epoch = Number<uint64_t>();
    Expect(epoch <= kLatestEpoch, "it has an impossible epoch");
    return epoch;
  }
  std::optional<NodeId> IdOrZeros() {
    const std::string_view text = Bytes(NodeId::kSize);
    if (text.find_first_not_of('\0') == std::string_view::npos) return std::nullopt;
    return FieldReader(text).Id();
  }
  NodeId Id() {
    const std::optional<NodeId> id = NodeId::Parse(Bytes(NodeId::kSize));
    if (!id) throw MalformedMessage("it has an invalid node ID");
    return *id;
  }
  std::string Ip() {
    const std::string_view ip = UpToNul(Bytes(kIpSize));
    Expect(IsNodeIp(ip), "it has an invalid address");
    return std::string(ip);
  }
  SlotSet Slots() { return SlotSet::FromBytes(Bytes(SlotSet::kBytes)); }

  // The rest, or nothing if it is no valid name: a node is not shut out for what it is called.
  std::string Name(bool (*valid)(std::string_view)) const {
    return std::string(valid(UpToNul(rest_)) ? UpToNul(rest_) : "");
  }

 private:
  std::string_view rest_;
};

void WriteRumour(FieldWriter& out, const Rumour& rumour, Security security) {
  out.Id(rumour.id);
  out.Number<uint32_t>(rumour.ping_sent);
  out.Number<uint32_t>(rumour.pong_received);
  out.Text(rumour.address.ip, kIpSize);
  out.Number<uint16_t>(rumour.address.ClientPort(security));
  out.Number<uint16_t>(rumour.address.bus_port);
  out.Number<uint16_t>(
      (rumour.replica ? kReplicaBit : kPrimaryBit) | BitIf(rumour.health == Health::kSuspect, kSuspectBit) |
      BitIf(rumour.health == Health::kFailed, kFailedBit) | BitIf(rumour.address.ip.empty(), kNoAddressBit));
  out.Number<uint16_t>(rumour.address.ClientPort(OtherThan(security)));
  out.Zeros(2);
}

Rumour ReadRumour(FieldReader& in, Security security) {
  Rumour rumour = {.id = in.Id()};
  rumour.ping_sent = in.Number<uint32_t>();
  rumour.pong_received = in.Number<uint32_t>();
  rumour.address.ip = in.Ip();
  rumour.address.ClientPort(security) = in.Number<uint16_t>();
  rumour.address.bus_port = in.Number<uint16_t>();
  const auto bits = in.Number<uint16_t>();
  rumour.replica = (bits & kReplicaBit) != 0;
  if ((bits & kSuspectBit) != 0) rumour.health = Health::kSuspect;
  if ((bits & kFailedBit) != 0) rumour.health = Health::kFailed;
  if ((bits & kNoAddressBit) != 0) rumour.address.ip.clear();
  rumour.address.ClientPort(OtherThan(security)) = in.Number<uint16_t>();
  in.Bytes(2);
  return rumour;
}

// Returns how many there are.
size_t WriteExtensions(FieldWriter& out, const Message& message) {
  size_t count = 0;
  const auto add = [&](Extension type, std::string_view body) {
    const size_t padded = (body.size() + kExtensionAlignment - 1) / kExtensionAlignment * kExtensionAlignment;
    out.Number<uint32_t>(kExtensionHeaderSize + padded);
    out.Number<uint16_t>(static_cast<uint16_t>(type));
    out.Zeros(2);
    out.Text(body, padded);
    ++count;
  };
  if (!message.hostname.empty()) add(Extension::kHostname, message.hostname + '\0');
  if (!message.nickname.empty()) add(Extension::kNickname, message.nickname + '\0');
  for (const Ban& ban : message.bans) {
    FieldWriter body;
    body.Id(ban.id);
    body.Number<uint64_t>(ban.seconds);
    add(Extension::kBan, body.bytes);
  }
  if (message.shard) add(Extension::kShard, message.shard->text());
  return count;
}

void ReadExtension(FieldReader& in, Message& message) {
  const auto size = in.Number<uint32_t>();
  const auto type = static_cast<Extension>(in.Number<uint16_t>());
  in.Bytes(2);
  Expect(size >= kExtensionHeaderSize && size % kExtensionAlignment == 0, "an extension has an impossible length");
  FieldReader body(in.Bytes(size - kExtensionHeaderSize));
  if (type == Extension::kHostname) message.hostname = body.Name(IsHostname);
  if (type == Extension::kNickname) message.nickname = body.Name(IsNickname);
  if (type == Extension::kBan) message.bans.push_back({body.Id(), body.Number<uint64_t>()});
  if (type == Extension::kShard) message.shard = body.Id();
}

// Returns the count of extensions.
size_t WriteBody(FieldWriter& out, const Message& message, Security security) {
  if (message.is_heartbeat()) {
    for (const Rumour& rumour : message.rumours) WriteRumour(out, rumour, security);
    return WriteExtensions(out, message);
  }
  if (message.is_publication()) {
    out.Number<uint32_t>(message.channel.size());
    out.Number<uint32_t>(message.payload.size());
    out.bytes.append(message.channel).append(message.payload);
  } else if (message.type == MessageType::kFail) {
    out.Id(message.subject);
  } else if (message.subject_claim) {
    out.Number<uint64_t>(message.subject_claim->epoch);
    out.Id(message.subject);
    out.bytes += message.subject_claim->slots.bytes();
  }
  return 0;
}

void ReadBody(FieldReader& in, Message& message, size_t rumours, size_t extensions, Security security) {
  if (message.is_heartbeat()) {
    for (; rumours > 0; --rumours) message.rumours.push_back(ReadRumour(in, security));
    for (; extensions > 0; --extensions) ReadExtension(in, message);
  } else if (message.is_publication()) {
    const auto channel_size = in.Number<uint32_t>();
    const auto payload_size = in.Number<uint32_t>();
    message.channel = in.Bytes(channel_size);
    message.payload = in.Bytes(payload_size);
  } else if (message.type == MessageType::kFail) {
    message.subject = in.Id();
  } else if (message.type == MessageType::kUpdate) {
    const uint64_t epoch = in.Epoch();
    message.subject = in.Id();
    message.subject_claim = {epoch, in.Slots()};
  } else if (message.type >= MessageType::kModule) {
    return;
  }
  Expect(in.empty(), "its parts are shorter than the whole");
}

size_t LongestBody(MessageType type, size_t rumours, size_t longest_string) {
  switch (type) {
    case MessageType::kPing:
    case MessageType::kPong:
    case MessageType::kMeet:
      return rumours * kRumourSize + kMostExtensionBytes;
    case MessageType::kFail:
      return NodeId::kSize;
    case MessageType::kUpdate:
      return sizeof(uint64_t) + NodeId::kSize + SlotSet::kBytes;
    case MessageType::kVoteRequest:
    case MessageType::kVote:
    case MessageType::kPauseRequest:
      return 0;
    default:
      return 2 * (sizeof(uint32_t) + longest_string);
  }
}

}  // namespace

std::string EncodeMessage(const Message& message, Security security) {
  FieldWriter body;
  const size_t extensions = WriteBody(body, message, security);

  FieldWriter out;
  out.bytes.reserve(kHeaderSize + body.bytes.size());
  out.bytes += kSignature;
  out.Number<uint32_t>(kHeaderSize + body.bytes.size());
  out.Number<uint16_t>(kBusVersion);
  out.Number<uint16_t>(message.address.ClientPort(security));
  out.Number<uint16_t>(static_cast<uint16_t>(message.type));
  out.Number<uint16_t>(message.rumours.size());
  out.Number<uint64_t>(message.current_epoch);
  out.Number<uint64_t>(message.claim.epoch);
  out.Number<uint64_t>(message.offset);
  out.Id(message.sender);
  out.bytes += message.claim.slots.bytes();
  out.Text(message.primary ? message.primary->text() : "", NodeId::kSize);
  out.Text(message.address.ip, kIpSize);
  out.Number<uint16_t>(extensions);
  out.Zeros(kReservedSize);
  out.Number<uint16_t>(message.address.ClientPort(OtherThan(security)));
  out.Number<uint16_t>(message.address.bus_port);
  out.Number<uint16_t>(kMyselfBit | (message.primary ? kReplicaBit : kPrimaryBit) |
                       BitIf(message.never_fails_over, kNoFailoverBit));
  out.Number<uint8_t>(message.cluster_up ? 0 : 1);
  out.Number<uint8_t>(BitIf(message.paused, kPausedBit) | BitIf(message.forced, kForcedBit) |
                      BitIf(message.is_heartbeat(), kExtensionsBit));
  out.Zeros(2);
  out.bytes += body.bytes;
  return std::move(out.bytes);
}

std::optional<size_t> MessageSize(std::string_view bytes, size_t longest_string) {
  Expect(kSignature.starts_with(bytes.substr(0, kSignature.size())), "it lacks the signature of the cluster bus");
  if (bytes.size() < kPrefixSize) return std::nullopt;
  FieldReader in(bytes.substr(kSignature.size()));
  const size_t size = in.Number<uint32_t>();
  Expect(in.Number<uint16_t>() == kBusVersion, "it is of another version of the protocol");
  in.Number<uint16_t>();
  const auto type = in.Number<uint16_t>();
  const size_t rumours = in.Number<uint16_t>();
  if (size < kHeaderSize || size - kHeaderSize > LongestBody(static_cast<MessageType>(type), rumours, longest_string)) {
    throw MalformedMessage(fmt::format("no message of type {} can have {} bytes", type, size));
  }
  return size;
}

Message DecodeMessage(std::string_view bytes, Security security) {
  FieldReader in(bytes);
  in.Bytes(kSignature.size() + sizeof(uint32_t) + sizeof kBusVersion);
  Message message;
  message.address.ClientPort(security) = in.Number<uint16_t>();
  message.type = static_cast<MessageType>(in.Number<uint16_t>());
  const size_t rumours = in.Number<uint16_t>();
  message.current_epoch = in.Epoch();
  message.claim.epoch = in.Epoch();
  message.offset = in.Number<uint64_t>();
  message.sender = in.Id();
  message.claim.slots = in.Slots();
  message.primary = in.IdOrZeros();
  Expect(message.primary != message.sender, "its sender is a replica of itself");
  message.address.ip = in.Ip();
  const size_t extensions = in.Number<uint16_t>();
  in.Bytes(kReservedSize);
  message.address.ClientPort(OtherThan(security)) = in.Number<uint16_t>();
  message.address.bus_port = in.Number<uint16_t>();
  message.never_fails_over = (in.Number<uint16_t>() & kNoFailoverBit) != 0;
  message.cluster_up = in.Number<uint8_t>() == 0;
  const auto bits = in.Number<uint8_t>();
  message.paused = (bits & kPausedBit) != 0;
  message.forced = (bits & kForcedBit) != 0;
  in.Bytes(2);
  ReadBody(in, message, rumours, (bits & kExtensionsBit) != 0 ? extensions : 0, security);
  return message;
}

}  // namespace ketch::cluster
