#include "cluster_json.h"

#include <unordered_map>

namespace ketch {
namespace {

class LayoutWriter {
 public:
  LayoutWriter(const cluster::Topology& topology, JsonWriter& json) : topology_(topology), json_(json) {
    for (const cluster::Node* node : topology.nodes()) places_.emplace(node, std::ssize(places_));
  }

  void Write() {
    const cluster::SlotMarks open = topology_.ShardsOpenSlots();
    json_.Object([&] {
      json_.Key("nodes").Array([&] {
        for (const cluster::Node* node : topology_.nodes()) WriteNode(*node);
      });
      json_.Key("owners").Array([&] { WriteOwners(); });
      json_.Key("migrating").Array([&] { WriteOpenSlots(open.migrating); });
      json_.Key("importing").Array([&] { WriteOpenSlots(open.importing); });
    });
  }

 private:
  int64_t PlaceOf(const cluster::Node* node) const { return node == nullptr ? -1 : places_.at(node); }

  void WriteNode(const cluster::Node& node) {
    json_.Object([&] {
      json_.Key("host").Text(node.hostname.empty() ? node.address.ip : node.hostname);
      json_.Key("port").Number(node.address.port != 0 ? node.address.port : node.address.tls_port);
      if (!node.nickname.empty()) json_.Key("name").Text(node.nickname);
      if (node.replica) json_.Key("primary").Number(PlaceOf(node.primary));
    });
  }

  // For each run of slots with one owner, its length and then that owner.
  void WriteOwners() {
    for (cluster::Slot first = 0, end = 0; first < kSlotCount; first = end) {
      const cluster::Node* const owner = topology_.owner(first);
      while (end < kSlotCount && topology_.owner(end) == owner) ++end;
      json_.Number(end - first);
      json_.Number(PlaceOf(owner));
    }
  }

  void WriteOpenSlots(const cluster::SlotMarks::Ends& slots) {
    for (const auto& [slot, other_end] : slots) json_.Number(slot);
  }

  const cluster::Topology& topology_;
  JsonWriter& json_;
  std::unordered_map<const cluster::Node*, int64_t> places_;
};

// A node that has yet to answer its first greeting is not known to be up.
cluster::Health ShownHealth(const cluster::Node& node) {
  return node.in_handshake ? cluster::Health::kSuspect : node.health;
}

void WriteNodesWithHealth(const cluster::Topology& topology, cluster::Health health, JsonWriter& json) {
  json.Array([&] {
    for (size_t place = 0; place < topology.nodes().size(); ++place) {
      if (ShownHealth(*topology.nodes()[place]) == health) json.Number(place);
    }
  });
}

}  // namespace

void WriteClusterAsJson(const cluster::Member& member, std::string_view run_id, std::string_view known_layout,
                        JsonWriter& json) {
  const cluster::Topology& topology = member.topology();
  const std::string tag = Concat({run_id, "-", NumberText(topology.version())});
  json.Object([&] {
    json.Key("up").Boolean(member.cluster_up());
    WriteNodesWithHealth(topology, cluster::Health::kSuspect, json.Key("suspect"));
    WriteNodesWithHealth(topology, cluster::Health::kFailed, json.Key("failed"));
    json.Key("tag").Text(tag);
    if (tag != known_layout) LayoutWriter(topology, json.Key("layout")).Write();
  });
}

}  // namespace ketch
