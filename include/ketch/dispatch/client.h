#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "ketch/base/byte_buffer.h"
#include "ketch/base/clock.h"
#include "ketch/config/client_class.h"
#include "ketch/dispatch/client_memory.h"
#include "ketch/dispatch/command.h"
#include "ketch/dispatch/large_words.h"
#include "ketch/dispatch/request.h"
#include "ketch/resp/reply_writer.h"
#include "ketch/resp/request_parser.h"

namespace ketch {

class ClientList;
struct Account;
enum class CertificateField;
enum class Permission;

// What carries a client's bytes.
class Transport {
 public:
  // Asks for attention before the turn ends: the client has output, can go on with its input, or is to be closed.
  virtual void Wake() = 0;

  // Whether the other end has gone, even if that has not been read yet.
  virtual bool PeerClosed() = 0;

  struct Description {
    std::string address;
    std::string local_address;
    int descriptor = -1;
    bool unix_socket = false;
  };
  virtual Description Describe() const = 0;

  // What the other end's TLS certificate calls it, if it has shown a valid one.
  virtual std::vector<std::string> CertificateNames(CertificateField /*field*/) const { return {}; }

 protected:
  ~Transport() = default;
};

// Output that is too large to keep for each client: a replica's, which all replicas share.
class OutputSource {
 public:
  // All of the client's output has left. Appends the next part, if there is one.
  virtual void Refill() = 0;

  // How much waits here for the client.
  virtual size_t unsent_size() const = 0;

 protected:
  ~OutputSource() = default;
};

// The commands between MULTI and EXEC.
struct Transaction {
  std::vector<SavedRequest> queue;
  size_t size_in_bytes = 0;
  size_t size_of_words = 0;
  bool doomed = false;             // A command was refused, so EXEC must be too.
  std::optional<size_t> database;  // That the queue selects, as far as ACL has followed it.
};

// What a client has done, for CLIENT LIST.
struct ClientTotals {
  uint64_t bytes_in = 0;
  uint64_t bytes_out = 0;
  uint64_t commands = 0;
  uint64_t reads = 0;
  uint64_t batches = 0;
  uint64_t batched_requests = 0;
};

// The state of one connection. It is known to the client list for as long as it lives.
class Client {
 public:
  enum class Role : uint8_t {
    kUser,
    kReplay,  // It repeats commands that have already been accepted once, from the AOF or a primary. No gate stops it.
  };
  enum class State : uint8_t { kRunning, kWaiting, kClosingAfterReply, kClosing };

  // What the other end is to this server.
  enum class Peer : uint8_t { kApplication, kReplica, kPrimary };

  enum class Replies : uint8_t { kOn, kOff, kSkipNext, kSkipThis };

  // A client without a transport is the server's own, and CLIENT LIST leaves it out.
  Client(ClientList& clients, Transport* transport, Role role = Role::kUser);
  ~Client();
  Client(const Client&) = delete;
  Client& operator=(const Client&) = delete;

  State state() const { return state_; }
  bool running() const { return state_ == State::kRunning; }
  bool closing() const { return state_ >= State::kClosingAfterReply; }

  // A client that waits runs no further input until it is resumed.
  void Suspend() { MoveTo(State::kWaiting); }
  void Resume() { MoveTo(State::kRunning); }
  void CloseAfterReply() { MoveTo(State::kClosingAfterReply); }
  void Close() { MoveTo(State::kClosing); }

  // Must follow a write to `reply` that is not in answer to input.
  void Wake() const {
    if (transport != nullptr) transport->Wake();
  }

  bool subscribed() const { return subscriptions != decltype(subscriptions){}; }
  ClientClass client_class() const {
    if (peer != Peer::kApplication) return peer == Peer::kReplica ? ClientClass::kReplica : ClientClass::kPrimary;
    return subscribed() ? ClientClass::kSubscriber : ClientClass::kNormal;
  }

  // In RESP2 a message looks like a reply, so a subscriber may send only commands whose replies it can tell apart.
  bool in_subscriber_mode() const { return subscribed() && reply.protocol() == Protocol::kResp2; }

  // Whether it has come over loopback or a Unix socket, and whether a setting of no, yes or local lets it through.
  bool IsLocal() const;
  bool Has(Permission permission) const;

  // All that the server holds for it alone, and the part of that which is unused room in its buffers.
  size_t MemoryUsage() const;
  size_t SpareMemory() const;

  const uint64_t id;
  Transport* const transport;
  const Role role;

  ByteBuffer input;  // What has arrived and not run.
  LargeWords large_words;
  RequestParser parser;
  ByteBuffer output;
  ReplyWriter reply{output};
  Replies replies = Replies::kOn;
  ByteBuffer deferred_pushes;  // Messages that its own running command has caused.
  Time over_soft_limit_since = kNever;

  // The output must not leave until the change feed has settled up to here.
  uint64_t awaited_offset = 0;

  // Where its last write ends in the change feed's stream for replicas.
  uint64_t replicated_offset = 0;
  Peer peer = Peer::kApplication;
  OutputSource* output_source = nullptr;

  size_t feature_memory = 0;  // What features keep for it: subscriptions, watches, prefixes, a blocked command.
  size_t unsent_notices = 0;  // Bytes of its output. See ClientList::Notify.
  ClientMemory::Share memory_share;

  const Account* account = nullptr;  // Null for the server's own clients, which may do anything.
  bool authenticated = true;

  size_t database = 0;
  std::unique_ptr<Transaction> transaction;

  // For routing in a cluster.
  bool asking = false;               // Its next command, or transaction, may use a slot that is being imported.
  bool reads_from_replicas = false;  // READONLY.
  bool may_cross_slots = false;      // It runs the commands of a script that need not keep to one slot.

  bool follows_redirects = false;  // CLIENT CAPA redirect: a replica sends it to its primary.
  bool import_source = false;

  // What features keep in step for CLIENT LIST.
  std::array<size_t, 3> subscriptions = {};   // To channels, patterns and shard channels.
  std::optional<uint64_t> tracking_redirect;  // 0 if the client tracks keys and gets the invalidations itself.
  bool tracks_by_broadcast = false;
  bool tracking_redirect_broken = false;
  bool monitoring = false;
  ClientTotals totals;

  // It has asked for the Lua debugger. redis-cli overlooks any refusal, and sends a script that its user has been told
  // will be rolled back. So this client runs none.
  bool expects_debugger = false;

  bool no_evict = false;
  bool no_touch = false;
  std::string name;
  std::string library_name;
  std::string library_version;
  const Time created;
  Time last_active;
  const RegisteredCommand* last_command = nullptr;

 private:
  void MoveTo(State state);

  ClientList& clients_;
  State state_ = State::kRunning;
};

// A feature that keeps state for clients. RESET and the end of a connection make it forget that.
class ClientListener {
 public:
  // For each new client that has a transport. A listener turns it away with an error and CloseAfterReply.
  virtual void Welcome(Client& /*client*/) {}
  virtual void Forget(Client& client) = 0;

 protected:
  ~ClientListener() = default;
};

}  // namespace ketch
