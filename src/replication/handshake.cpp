#include "handshake.h"

#include <utility>

#include "ketch/base/log.h"
#include "ketch/base/numbers.h"
#include "ketch/base/text.h"
#include "ketch/resp/encoding.h"

namespace ketch::replication {
namespace {

uint16_t AnnouncedPort(const Settings& settings) {
  if (settings.replica_announce_port != 0) return settings.replica_announce_port;
  return settings.tls_replication && settings.tls_port != 0 ? settings.tls_port : settings.port;
}

Handshake::Outcome Refusal(std::string_view request, std::string_view answer) {
  const bool about_access = answer.starts_with("-NOAUTH") || answer.starts_with("-NOPERM") || request == "AUTH";
  return {.kind = Handshake::Outcome::Kind::kRefused,
          .reason = fmt::format("it answers {} with {}{}", request, Quote(answer.substr(0, 256)),
                                about_access ? ", so check masterauth and masteruser" : "")};
}

}  // namespace

Handshake::Handshake(const Settings& settings, std::optional<ReplicationPosition> position, bool take_over,
                     std::string_view node_id)
    : position_(std::move(position)), node_id_(node_id) {
  requests_.push_back({"PING"});
  if (!settings.masterauth.empty()) {
    requests_.push_back({"AUTH", settings.masterauth});
    if (!settings.masteruser.empty()) requests_.back() = {"AUTH", settings.masteruser, settings.masterauth};
  }
  requests_.push_back({"REPLCONF", "listening-port", std::to_string(AnnouncedPort(settings))});
  if (!settings.replica_announce_ip.empty())
    requests_.push_back({"REPLCONF", "ip-address", settings.replica_announce_ip});
  requests_.push_back({"REPLCONF", "capa", "eof", "capa", "psync2", "capa", std::string(kKetchCapability)});
  requests_.push_back({"REPLCONF", "version", std::string(kAnnouncedValkeyRelease)});
  // PSYNC names the first byte that is wanted, counting from 1.
  requests_.push_back(
      {"PSYNC", position_ ? position_->id : "?", position_ ? std::to_string(position_->offset + 1) : "-1"});
  if (take_over) requests_.back().emplace_back("FAILOVER");
}

std::string Handshake::Request() const {
  ByteBuffer bytes;
  AppendRequest(bytes, std::vector<std::string_view>(requests_.front().begin(), requests_.front().end()));
  return std::string(bytes.view());
}

Handshake::Outcome Handshake::Take(std::string_view answer) {
  const std::string request = std::move(requests_.front()[0]);
  requests_.pop_front();
  if (request == "PSYNC") return TakeAnswerToPsync(answer);
  if (at_psync() && dialect_ != Dialect::kValkey) {
    dialect_ = DialectOfAnswer(answer);
    // A Valkey node that shuts down hands over only to a replica whose node it knows.
    if (dialect_ == Dialect::kValkey && !node_id_.empty())
      requests_.push_front({"REPLCONF", "set-cluster-node-id", node_id_});
    if (answer.starts_with("-ERR")) return {};
  }
  if (answer.starts_with('+')) return {};
  // PING only shows that the other end is a server that can answer, and comes before AUTH.
  if (request == "PING" && (answer.starts_with("-NOAUTH") || answer.starts_with("-NOPERM"))) return {};
  if (request != "REPLCONF" || !answer.starts_with("-ERR")) return Refusal(request, answer);
  LogNotice("The primary does not take one of REPLCONF's options, and the sync goes on without it: {}", answer);
  return {};
}

Handshake::Outcome Handshake::TakeAnswerToPsync(std::string_view answer) const {
  const std::vector<std::string_view> words = Split(answer, ' ');
  const bool names_id = words.size() > 1 && words[1].size() == ReplicationPosition::kIdSize;
  if (words[0] == "+CONTINUE" && position_ && (words.size() == 1 || names_id)) {
    return {.kind = Outcome::Kind::kPartialSync,
            .position = {names_id ? std::string(words[1]) : position_->id, position_->offset}};
  }
  if (words[0] == "+FULLRESYNC" && names_id && words.size() == 3) {
    if (const int64_t offset = ParseInteger(words[2]).value_or(-1); offset >= 0) {
      return {.kind = Outcome::Kind::kFullSync, .position = {std::string(words[1]), static_cast<uint64_t>(offset)}};
    }
  }
  return Refusal("PSYNC", answer);
}

}  // namespace ketch::replication
