#include "ketch/persistence/snapshot_producer.h"

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "ketch/aof/command_base.h"
#include "ketch/base/clock.h"
#include "ketch/base/redis_version.h"
#include "ketch/config/settings.h"
#include "ketch/dispatch/change_feed.h"
#include "ketch/dispatch/client.h"
#include "ketch/dispatch/command_table.h"
#include "ketch/dispatch/gates.h"
#include "ketch/dispatch/key_map.h"
#include "ketch/keyspace/keyspace.h"
#include "ketch/rdb/snapshot_writer.h"

namespace ketch {
namespace {

constexpr size_t kBucketsPerStep = 64;
constexpr size_t kWalkBacklog = size_t{4} << 20;    // Enough to keep the helper busy between two slices.
constexpr size_t kBacklogLimit = size_t{32} << 20;  // Beyond it, writers wait for the sink.

RdbAttributes WithUsualAttributes(RdbAttributes attributes, Time now) {
  attributes.emplace("redis-ver", kRedisVersion);
  attributes.emplace("redis-bits", "64");
  attributes.emplace("used-mem", std::to_string(UsedMemory()));
  attributes.emplace(rdb::kSecondsAttribute, std::to_string(UnixSeconds(now)));
  attributes.emplace(rdb::kMillisecondsAttribute, std::to_string(UnixMilliseconds(now)));
  return attributes;
}

Extras ExtrasIn(Keyspace& keyspace) {
  Extras extras = 0;
  for (const Database& database : keyspace.databases()) extras |= database.table().extras();
  return extras;
}

std::unique_ptr<SnapshotEncoder> EncoderFor(SnapshotProducer::Order& order, Keyspace& keyspace, Time now) {
  if (order.as_commands) return MakeCommandEncoder();
  std::vector<RdbEncoder::DatabaseSize> sizes;
  for (const Database& database : keyspace.databases()) {
    sizes.push_back({database.table().size(), database.table().deadline_count()});
  }
  return std::make_unique<RdbEncoder>(rdb::Version::OldestFor(ExtrasIn(keyspace), order.newest),
                                      WithUsualAttributes(std::move(order.attributes), now), sizes);
}

RdbPipeline::Treatment TreatmentFor(const SnapshotProducer::Order& order, const Settings& settings) {
  using enum RdbPipeline::Treatment;
  return order.as_commands ? kNone : settings.rdbcompression ? kCompressAndChecksum : kChecksum;
}

bool MayEdit(const RegisteredCommand& command, KeyFlags flags) {
  return (flags & kRemovesKey) == 0 && ((flags & kReadsKey) == 0 || command.Has(kEditsReadKeys));
}

}  // namespace

struct SnapshotProducer::Job {
  Job(SnapshotProducer& producer, Order& order, Keyspace& data)
      : no_data(order.functions_only ? data.CreateSibling() : nullptr),
        keyspace(no_data ? *no_data : data),
        done(std::move(order.done)),
        pipeline(std::in_place, std::move(order.sink), TreatmentFor(order, producer.context_.settings),
                 producer.threads_, [&producer] { producer.Resume(); }),
        writer(std::in_place, *pipeline, keyspace, EncoderFor(order, keyspace, producer.context_.clock.Now()),
               producer.libraries_ != nullptr ? producer.libraries_->Sources() : std::vector<std::string>()),
        walk(std::in_place, keyspace, *writer) {}

  // The writer's plans point into values that the walk keeps alive.
  ~Job() { writer.reset(); }

  std::unique_ptr<Keyspace> no_data;
  Keyspace& keyspace;
  std::function<void(const std::string&)> done;

  // Each goes when its work is over.
  std::optional<RdbPipeline> pipeline;
  std::optional<SnapshotWriter> writer;
  std::optional<SnapshotWalk> walk;

  // By the keys of blocked commands, the large values that these would change when woken.
  KeyMap<std::vector<std::string>> loans_at_stake;

  std::optional<std::string> outcome;
  bool slice_posted = false;
  bool clients_wait = false;
};

SnapshotProducer::SnapshotProducer(const PersistenceContext& context, BlockedClients& blocked,
                                   RdbPipeline::Threads threads)
    : Gate(Stage::kSnapshot), context_(context), blocked_(blocked), threads_(threads) {}

SnapshotProducer::~SnapshotProducer() {
  context_.gates.Remove(*this);
  job_.reset();
  threads_.helper.Drain();
}

Extras SnapshotProducer::extras() const { return ExtrasIn(context_.keyspace); }

void SnapshotProducer::Start(Order order) {
  KETCH_ASSERT(!busy());
  context_.feed.for_replicas().Publish();
  if (const auto place = position(); place && !order.functions_only) order.attributes.merge(place->ToAttributes());
  progress_ = {.keys_total = context_.keyspace.KeyCount()};
  job_ = std::make_shared<Job>(*this, order, context_.keyspace);
  if (!order.functions_only) LendForBlockedClients();
  context_.gates.Add(*this);
  Resume();
}

// A command that is woken cannot wait again, so the write that would wake it waits instead. Those that block from now
// on have passed the gate.
void SnapshotProducer::LendForBlockedClients() {
  for (const auto& [client, request] : blocked_.WaitingForKeys()) {
    const Database& database = context_.keyspace.database(client->database);
    const KeyPositions keys = request.command->KeysOf(request.words);
    for (const KeyPosition& position : keys) {
      if (keys.size() == 1 || !MayEdit(*request.command, position.flags)) continue;
      const std::string_view name = request.words[position.index];
      const Entry* const entry = job_->walk->Lend(database, Key(name));
      if (entry == nullptr || !entry->lent()) continue;
      for (const KeyPosition& other : keys) {
        auto& names = job_->loans_at_stake[OwnedKey({database.index(), Key(request.words[other.index])})];
        if (std::find(names.begin(), names.end(), name) == names.end()) names.emplace_back(name);
      }
    }
  }
}

bool SnapshotProducer::MayWakeChangeOfLoan(const Database& database, Key key) const {
  const auto found = job_->loans_at_stake.find(KeyRef{database.index(), key});
  return found != job_->loans_at_stake.end() &&
         std::any_of(found->second.begin(), found->second.end(), [&](const std::string& name) {
           const Entry* const entry = database.table().Find(Key(name));
           return entry != nullptr && entry->lent();
         });
}

void SnapshotProducer::Resume() {
  if (!busy() || std::exchange(job_->slice_posted, true)) return;
  threads_.loop.Post([this, job = std::weak_ptr(job_)] {
    if (!job.expired()) RunSlice();
  });
}

void SnapshotProducer::Cancel() {
  if (!busy()) return;
  Abandon(std::string(kCancelled));
  Resume();
}

void SnapshotProducer::FinishNow() {
  if (!busy()) return;
  while (job_->walk) {
    if (!CanAdvance()) job_->pipeline->Wait();
    Advance();
  }
  if (job_->pipeline) job_->pipeline->Wait();
  Conclude();
}

void SnapshotProducer::RunSlice() {
  job_->slice_posted = false;
  const TimeSlice slice(context_.clock, kSliceLength);
  bool loan_ended = false;
  while (CanAdvance()) {
    loan_ended |= Advance();
    if (slice.Over()) break;
  }
  if (CanAdvance()) Resume();
  if (job_->clients_wait &&
      (loan_ended || !job_->writer || (job_->walk->first_loan() == nullptr && !SinkIsFarBehind()))) {
    job_->clients_wait = false;
    context_.gates.RetryPostponed();
  }
  Conclude();
}

bool SnapshotProducer::CanAdvance() const {
  if (!job_->walk) return false;
  if (!job_->writer || job_->pipeline->outcome()) return true;
  // A client that waits for a large value does not wait for the sink as well, unless that is far behind.
  const bool wanted = job_->clients_wait && job_->walk->first_loan() != nullptr;
  return job_->pipeline->backlog() < (wanted ? kBacklogLimit : kWalkBacklog);
}

// Takes one small step, and returns whether that has ended a loan.
bool SnapshotProducer::Advance() {
  Job& job = *job_;
  if (job.writer && job.pipeline->outcome()) Abandon(*job.pipeline->outcome());
  progress_ = progress();
  if (const SnapshotWalk::Loan* const loan = job.walk->first_loan()) {
    if (!job.writer->SaveSlice(loan->database, *loan->entry)) return false;
    job.walk->EndFirstLoan();
    return true;
  }
  if (job.walk->done()) {
    if (job.writer) job.writer->Finish();
    job.writer.reset();
    job.walk.reset();
  } else {
    job.walk->Step(kBucketsPerStep);
  }
  return false;
}

// The walk must still reach its end, to leave every entry marked.
void SnapshotProducer::Abandon(std::string error) {
  job_->outcome = std::move(error);
  job_->writer.reset();
  job_->pipeline.reset();
  if (job_->walk) job_->walk->Abandon();
}

void SnapshotProducer::Conclude() {
  if (job_->pipeline) job_->outcome = job_->pipeline->outcome();
  if (job_->walk || !job_->outcome) return;
  const auto done = std::move(job_->done);
  const std::string error = *job_->outcome;
  job_.reset();
  progress_.held_bytes = 0;
  context_.gates.Remove(*this);
  context_.gates.RetryPostponed();
  done(error);
}

bool SnapshotProducer::SinkIsFarBehind() const {
  return job_->pipeline->backlog() + job_->writer->held_bytes() > kBacklogLimit;
}

SnapshotProducer::Progress SnapshotProducer::progress() const {
  if (!busy()) return progress_;
  const Job& job = *job_;
  Progress now = progress_;
  if (job.writer) now.keys_saved = job.writer->keys_saved();
  now.held_bytes = (job.pipeline ? job.pipeline->memory() : 0) + (job.writer ? job.writer->memory() : 0) +
                   (job.walk ? job.walk->kept_bytes() : 0);
  now.most_held_bytes = std::max(now.most_held_bytes, now.held_bytes);
  return now;
}

Gate::Verdict SnapshotProducer::Check(Client& client, const Request& request, Origin origin) {
  if (origin != Origin::kClient || !job_->writer || job_->no_data) return Pass();
  size_t database = client.database;
  bool wait = false;
  if (!client.transaction) {
    wait = MustWait(database, request);
  } else if (request.command->Has(kRunsQueue)) {
    for (const SavedRequest& queued : client.transaction->queue) wait |= MustWait(database, queued.view());
  }
  if (!wait) return Pass();
  job_->clients_wait = true;
  Resume();
  return Postpone();
}

// A wrong answer costs only time, since a write handle saves whatever it finds unsaved.
bool SnapshotProducer::MustWait(size_t& database, const Request& request) {
  Keyspace& keyspace = context_.keyspace;
  if (request.command->Has(kSelectsDatabase)) {
    database = std::min<size_t>(ParseUnsigned(request.words[1]).value_or(database), keyspace.databases().size() - 1);
  }

  bool wait = false;
  for (const KeyPosition& position : request.command->KeysOf(request.words)) {
    if (!MayEdit(*request.command, position.flags)) continue;
    const Key key = Arguments(request.words, request.hashes, 0).KeyAt(position.index);
    const Entry* const unsaved = job_->walk->Lend(keyspace.database(database), key);
    wait |= unsaved != nullptr && (unsaved->lent() || SinkIsFarBehind());
    wait |= MayWakeChangeOfLoan(keyspace.database(database), key);
  }
  return wait;
}

}  // namespace ketch
