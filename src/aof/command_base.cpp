#include "ketch/aof/command_base.h"

#include <algorithm>
#include <initializer_list>
#include <utility>

#include "ketch/aof/aof_frame.h"
#include "ketch/base/numbers.h"
#include "ketch/containers/dict_core.h"
#include "ketch/keyspace/value_view.h"
#include "ketch/keyspace/visit_type.h"
#include "ketch/rdb/dump_payload.h"
#include "ketch/resp/encoding.h"

namespace ketch {
namespace {

constexpr size_t kItemsPerCommand = 64;

void WriteCommand(RdbOutput& out, std::initializer_list<std::string_view> words) {
  ByteBuffer command;
  AppendRequest(command, {words.begin(), words.size()});
  out.WriteBytes(command.view());
}

// Writes commands that each add some items to a key. It must be flushed at the end.
class ItemBatch {
 public:
  ItemBatch(RdbOutput& out, std::string_view command, std::string_view key) : out_(out), command_(command), key_(key) {}

  void Add(std::initializer_list<Element> item) {
    for (const Element word : item) AppendBulk(words_, word.text());
    count_ += item.size();
    if (count_ == kItemsPerCommand * item.size()) Flush();
  }

  void Flush() {
    if (count_ == 0) return;
    ByteBuffer head;
    AppendHeader(head, '*', 2 + std::exchange(count_, 0));
    AppendBulk(head, command_);
    AppendBulk(head, key_);
    out_.WriteBytes(head.view());
    out_.WriteBytes(words_.view());
    words_.Clear();
  }

 private:
  RdbOutput& out_;
  std::string_view command_;
  std::string_view key_;
  ByteBuffer words_;
  size_t count_ = 0;
};

// Has write(out, for_each) called for each part of a set or hash, where for_each(visit) goes through that part.
template <typename Value, typename WritePart>
void WriteInParts(RdbOutput& out, WritePlan& plan, const Value& value, WritePart write) {
  if (value.dict() == nullptr) return write(out, [&](auto visit) { value.ForEach(visit); });
  // Readers go on using the value, and their lookups would move items past the sweep.
  const auto pause = std::make_shared<DictCore::RehashPause>(*value.dict());
  plan.Until([&value, write, pause, position = size_t{0}](RdbOutput& out) mutable {
    write(out, [&](auto visit) { position = value.Sweep(position, kItemsPerCommand, visit); });
    return position == 0;
  });
}

void WriteAsCommands(RdbOutput& out, WritePlan& plan, std::string_view key, std::string_view string) {
  constexpr size_t kLongestPart = size_t{1} << 20;
  WriteCommand(out, {"SET", key, string.substr(0, kLongestPart)});
  if (string.size() <= kLongestPart) return;
  plan.Until([key, string](RdbOutput& out) mutable {
    string.remove_prefix(kLongestPart);
    WriteCommand(out, {"APPEND", key, string.substr(0, kLongestPart)});
    return string.size() <= kLongestPart;
  });
}

void WriteAsCommands(RdbOutput& /*out*/, WritePlan& plan, std::string_view key, const List& list) {
  plan.Times(list.node_count(), [key, &list, index = size_t{0}](RdbOutput& out) mutable {
    ItemBatch batch(out, "RPUSH", key);
    for (const Element element : list.node(index++)) batch.Add({element});
    batch.Flush();
  });
}

void WriteAsCommands(RdbOutput& out, WritePlan& plan, std::string_view key, const Set& set) {
  WriteInParts(out, plan, set, [key](RdbOutput& out, auto for_each) {
    ItemBatch batch(out, "SADD", key);
    for_each([&](Element member) { batch.Add({member}); });
    batch.Flush();
  });
}

void WriteAsCommands(RdbOutput& /*out*/, WritePlan& plan, std::string_view key, const SortedSet& set) {
  plan.Until([key, &set, rank = size_t{0}](RdbOutput& out) mutable {
    const size_t count = std::min(kItemsPerCommand, set.size() - rank);
    ItemBatch batch(out, "ZADD", key);
    set.Walk({rank, count}, Direction::kForward, [&](Element member, double score) {
      batch.Add({NumberText(score).view(), member});
    });
    batch.Flush();
    rank += count;
    return rank == set.size();
  });
}

void WriteAsCommands(RdbOutput& out, WritePlan& plan, std::string_view key, const Hash& hash) {
  WriteInParts(out, plan, hash, [key](RdbOutput& out, auto for_each) {
    ItemBatch batch(out, "HSET", key);
    for_each([&](const Hash::Field& field) {
      batch.Add({field.name, field.value});
      if (field.deadline == kNever) return;
      batch.Flush();
      WriteCommand(out,
                   {"HPEXPIREAT", key, NumberText(UnixMilliseconds(field.deadline)), "FIELDS", "1", field.name.text()});
    });
    batch.Flush();
  });
}

// No other commands bring back all of a stream: XCLAIM cannot make a deleted entry pending.
void WriteAsPayload(WritePlan& plan, const Entry& entry) {
  struct Draft {
    RdbOutput body;
    WritePlan plan;
  };
  const auto draft = std::make_shared<Draft>();
  const auto version = rdb::Version::OldestFor(entry.extras(), rdb::kNewestVersion);
  WriteEntry(draft->body, draft->plan, entry, std::nullopt, version);
  plan.Until([draft, version, key = entry.key()](RdbOutput& out) {
    if (!draft->plan.done()) draft->plan.RunStep(draft->body);
    if (draft->plan.done()) WriteCommand(out, {"RESTORE", key, "0", SealPayload(draft->body, version, false)});
    return draft->plan.done();
  });
}

class CommandEncoder final : public SnapshotEncoder {
  void Begin(RdbOutput& out, const std::vector<std::string>& libraries) override {
    for (const std::string& source : libraries) WriteCommand(out, {"FUNCTION", "LOAD", "REPLACE", source});
  }

  void SelectDatabase(RdbOutput& out, size_t database) override { WriteCommand(out, {"SELECT", NumberText(database)}); }

  void AddEntry(RdbOutput& out, WritePlan& plan, const Entry& entry, const KeyUsage& /*usage*/) override {
    VisitType(entry.type(), [&]<typename T>(std::type_identity<T>) {
      if constexpr (std::same_as<T, String>) {
        WriteAsCommands(out, plan, entry.key(), entry.string());
      } else if constexpr (std::same_as<T, Stream>) {
        WriteAsPayload(plan, entry);
      } else {
        WriteAsCommands(out, plan, entry.key(), *ViewOf<T>(&entry));
      }
    });
    if (!entry.deadline()) return;
    plan.Then([&entry](RdbOutput& out) {
      WriteCommand(out, {"PEXPIREAT", entry.key(), NumberText(UnixMilliseconds(*entry.deadline()))});
    });
  }

  void End(RdbOutput& /*out*/) override {}
};

}  // namespace

std::unique_ptr<SnapshotEncoder> MakeCommandEncoder() { return std::make_unique<CommandEncoder>(); }

CommandBaseSink::CommandBaseSink(std::unique_ptr<ByteSink> file, Time instant, std::string position_note)
    : file_(std::move(file)), instant_(instant), position_note_(std::move(position_note)) {}

void CommandBaseSink::Write(std::string_view commands) {
  if (!std::exchange(begun_, true)) WriteFrame(kBaseBeginsNote);
  WriteFrame(commands);
}

void CommandBaseSink::Finish() {
  Write(kBaseEndsNote);
  WriteFrame(position_note_);
  file_->Finish();
}

void CommandBaseSink::WriteFrame(std::string_view payload) {
  if (payload.empty()) return;
  file_->Write(FrameLine::For(payload, instant_).Encode());
  file_->Write(payload);
}

}  // namespace ketch
