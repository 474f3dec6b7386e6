#pragma once

#include <cstdint>
#include <list>
#include <memory>
#include <optional>

#include "context.h"
#include "own_stream.h"
#include "replicas.h"

namespace ketch::replication {

// WAIT and WAITAOF, and the clients that are blocked in them.
class Waits {
 public:
  Waits(Context& context, const Replicas& replicas, OwnStream& stream);

  // Answers those whose wait is over. Call it when a replica or the AOF has made progress.
  void Serve();

 private:
  struct Wait {
    Client* client;
    uint64_t offset;
    int64_t replicas;
    std::optional<bool> local_aof;  // WAITAOF has it: whether this server's own AOF is awaited too.
  };

  void WaitForReplicas(Call& call);
  void WaitForAofs(Call& call);
  void Begin(Call& call, const Wait& wait);
  bool LocallySynced(const Wait& wait) const;
  size_t CountReplicas(const Wait& wait) const;
  bool IsOver(const Wait& wait) const;
  void Answer(const Wait& wait) const;

  Context& context_;
  const Replicas& replicas_;
  OwnStream& stream_;

  // Others may end a client's wait, as CLIENT UNBLOCK does. An entry counts only while the block holds on to it.
  std::list<std::weak_ptr<const Wait>> waits_;
};

}  // namespace ketch::replication
