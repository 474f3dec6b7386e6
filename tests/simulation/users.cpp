#include "simulation/users.h"

#include <utility>

#include "ketch/base/text.h"
#include "ketch/server/engine.h"
#include "simulation/world.h"

namespace ketch::simulation {
namespace {

// Those with exactly one reply, which leave the connection as it was.
bool IsForData(const RegisteredCommand& command) {
  if ((command.Has(kAdmin | kNotQueued) && !command.Has(kWrite)) || command.name == "migrate") return false;
  return command.Has(kWrite | kReadOnly | kMayReplicate | kBlocking) || command.name == "select" ||
         command.group == "scripting";
}

// The roles and the users are the operator's business.
bool IsForAnyone(const RegisteredCommand& command) {
  return command.name == "monitor" || (!command.Has(kAdmin) && command.name != "migrate");
}

bool IsAboutTheConnection(const RegisteredCommand& command) {
  return IsForAnyone(command) && (!IsForData(command) || command.Has(kBlocking));
}

}  // namespace

bool User::Reconnect(Host& host) {
  if (connection_ && !connection_->closed() && &connection_->host() == &host) return false;
  connection_.emplace(host);
  return true;
}

Pipeliner::Pipeliner(World& world) : User(world), generator_(world.MakeGenerator(IsForData)) {}

void Pipeliner::CountReplies() {
  while (connection_ && connection_->Take()) --unanswered_;
}

void Pipeliner::Act() {
  CountReplies();
  if (unanswered_ > 0 && !connection_->closed() && !world_.OneIn(8)) return;
  if (unanswered_ > 0) connection_.reset();
  if (world_.OneIn(4)) tag_ = world_.AnyTag();
  if (Reconnect(world_.OneIn(20) ? world_.AnyHost() : world_.HomeOf(tag_))) unanswered_ = 0;

  std::vector<Line> lines;
  if (world_.OneIn(30)) lines.push_back(CommandGenerator::LoadLibrary());
  if (world_.OneIn(4)) lines.push_back({"CLIENT", "IMPORT-SOURCE", "ON"});
  if (world_.OneIn(40)) lines = generator_.LargeValue(tag_);
  for (int filler = world_.OneIn(8) ? 10 : 0; filler > 0; --filler) {
    lines.push_back({"SET", Concat({tag_, generator_.Pick("filler###")}), std::string(4000, 'f')});
    if (world_.OneIn(2)) lines.push_back({"PEXPIRE", lines.back()[1], generator_.Pick("#### ##### 9000000000000")});
  }
  for (uint64_t units = 1 + world_.random().Below(10); units > 0; --units) {
    for (Line& line : generator_.NextUnit(tag_)) lines.push_back(std::move(line));
  }
  if (world_.OneIn(4) && lines.back()[0] != "EXEC") lines.push_back(lines.back());  // A retry.
  for (const Line& line : lines) connection_->Send(line);
  unanswered_ += std::ssize(lines);
}

// It may wait only in a command that asks for that, and only while that has nothing to give.
void Pipeliner::Audit() {
  for (CountReplies(); unanswered_ > 0 && !connection_->closed(); CountReplies()) {
    Host& host = connection_->host();
    BlockedClients& blocked = host.engine().dispatcher().blocked();
    const Client& client = connection_->client();
    if (const int64_t before = unanswered_; !blocked.IsBlocked(client)) {
      const auto progress = [&] {
        CountReplies();
        return unanswered_ < before || connection_->closed() || blocked.IsBlocked(client);
      };
      ASSERT_TRUE(world_.RunUntil(progress))
          << "Invariant 6: client " << client.id << " of " << host.ip() << " has been forgotten.";
      continue;
    }
    const std::string id = std::to_string(client.id);
    Line awaited;
    for (const auto& [waiter, request] : blocked.WaitingForKeys()) {
      if (waiter == &client) awaited.assign(request.words.begin(), request.words.end());
    }
    if (!awaited.empty()) {
      Connection other(host);
      if (client.database != 0) other.Send({"SELECT", std::to_string(client.database)});
      for (const Line& line : {Line{"MULTI"}, awaited, Line{"EXEC"}}) other.Send(line);
      host.Turn();
      while (const std::optional<Reply> reply = other.Take()) {
        ASSERT_TRUE(reply->kind != '*' || reply->elements[0].kind == '_' || reply->elements[0].kind == '-')
            << "Invariant 6: client " << id << " of " << host.ip() << " waits in vain, for " << *reply;
      }
    }
    host.Ask({"CLIENT", "UNBLOCK", id});
    host.Turn();
  }
  EXPECT_GE(unanswered_, 0) << "A command has been answered twice.";
}

Wanderer::Wanderer(World& world)
    : User(world), generator_(world.MakeGenerator(world.OneIn(2) ? IsForAnyone : IsAboutTheConnection)) {}

void Wanderer::Act() {
  if (!connection_ || connection_->closed() || world_.OneIn(15)) {
    connection_.emplace(world_.OneIn(2) ? world_.AnyHost() : world_.HomeOf(world_.AnyTag()));
  }
  while (connection_->Take()) {
  }
  if (world_.OneIn(6)) connection_->reading = !connection_->reading;
  if (world_.OneIn(10)) connection_->Send({"PSUBSCRIBE", "*"});
  for (uint64_t units = 1 + world_.random().Below(4); units > 0; --units) {
    for (const Line& line : generator_.NextUnit(world_.AnyTag())) connection_->Send(line);
  }
}

void Cacher::Listen() {
  while (const std::optional<Reply> reply = connection_->Take()) {
    if (reply->kind == '>') {
      if (reply->elements[1].kind == '_') cache_.clear();
      for (const Reply& key : reply->elements[1].elements) cache_.erase(key.text);
    } else if (reply->kind != '%' && reply->kind != '+' && asked_for_) {
      if (reply->kind != '-') cache_[*asked_for_] = reply->raw;
      asked_for_.reset();
    }
  }
}

void Cacher::Act() {
  if (!connection_ || connection_->closed()) {
    connection_.emplace(world_.AnyHost());
    cache_.clear();
    asked_for_.reset();
    for (const Line& line : {Line{"HELLO", "3"}, Line{"CLIENT", "TRACKING", "ON"}}) connection_->Send(line);
    connection_->host().Turn();
    if (connection_->closed() || !connection_->client().tracking_redirect) return connection_.reset();
  }
  Listen();
  if (asked_for_) return;
  asked_for_ = Concat({world_.AnyTag(), "string", std::to_string(1 + world_.random().Below(3))});
  connection_->Send({"GET", *asked_for_});
}

void Cacher::Audit() {
  if (!connection_ || connection_->closed()) return;
  Host& host = connection_->host();
  host.Turn();
  Listen();
  for (const auto& [key, cached] : cache_) {
    const Reply now = host.Ask({"GET", key});
    // A replica or a paused primary only hides a key that is due. The invalidation comes with its removal.
    if (now.kind == '_' && host.engine().keyspace().database(0).table().Find(Key(key)) != nullptr) continue;
    EXPECT_TRUE(now.raw.empty() || now.kind == '-' || (now.kind == '_' ? cached[0] == '_' : now.raw == cached))
        << host.ip() << " has not invalidated " << key;
  }
}

void Syncer::Listen() {
  if (!connection_ || connection_->closed()) unanswered_ = 0;
  for (; unanswered_ > 0; --unanswered_) {
    const std::optional<Reply> reply = connection_->Take();
    if (!reply) return;
    if (reply->kind != '*' || reply->elements[0].integer() != 1) continue;
    connection_->host().witness().NoteSynced(connection_->client());
    ++world_.coverage()["syncs awaited"];
  }
}

void Syncer::Act() {
  Listen();
  if (unanswered_ > 0) return;
  const std::string_view tag = world_.AnyTag();
  Reconnect(world_.HomeOf(tag));
  connection_->Send({"INCR", Concat({tag, "synced"})});
  connection_->Send({"WAITAOF", "1", "0", "0"});
  unanswered_ = 2;
}

void Syncer::Audit() {
  if (!connection_) return;
  const Settings& settings = connection_->host().settings();
  if (settings.appendonly && settings.appendfsync != AppendFsync::kNo) {
    EXPECT_TRUE(world_.RunUntil([&] { return Listen(), unanswered_ == 0; }))
        << "Invariant 6: WAITAOF does not end on " << connection_->host().ip();
  }
  connection_.reset();
}

void Counter::Act() {
  while (awaiting_) {
    const std::optional<Reply> reply = connection_->Take();
    if (!reply) break;
    Hear(*reply);
  }
  if (awaiting_ && !connection_->closed()) return;
  Send(world_.HomeOf(key_.substr(0, 3)), false);
}

void Counter::Send(Host& host, bool asking) {
  Reconnect(host);
  if (asking) connection_->Send({"ASKING"});
  connection_->Send({"INCR", key_});
  ++unanswered_;
  awaiting_ = trusted_ = true;
}

void Counter::Hear(const Reply& reply) {
  if (reply.kind == '+') return;
  awaiting_ = false;
  if (reply.kind == '-') {
    --unanswered_;
    if (!reply.text.starts_with("ASK ")) return;
    const std::string address = reply.text.substr(reply.text.rfind(' ') + 1);
    return Send(world_.HostAt(address.substr(0, address.find(':'))), true);
  }
  if (known_ && !world_.stormy()) {
    EXPECT_GT(reply.integer(), *known_) << "Invariant 1: " << key_ << " has lost an acknowledged write.";
    EXPECT_LE(reply.integer(), *known_ + unanswered_) << "Invariant 1: an old value of " << key_ << " is back.";
    ++world_.coverage()["counts checked"];
  }
  known_ = trusted_ && !world_.stormy() ? std::optional(reply.integer()) : std::nullopt;
  unanswered_ = 0;
}

void Counter::Audit() {
  for (int round = 0; round < 2; ++round) {
    Act();
    world_.RunFor(Milliseconds(20));
  }
}

}  // namespace ketch::simulation
