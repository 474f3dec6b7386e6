#pragma once

#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include <fmt/core.h>

#include "ketch/resp/request_parser.h"

namespace ketch {

// Collects the "name:value" lines of INFO.
class InfoWriter {
 public:
  template <typename Value>
  void Field(std::string_view name, const Value& value) {
    text_ += fmt::format("{}:{}\r\n", name, value);
  }
  void Field(std::string_view name, bool value) { Field(name, value ? 1 : 0); }

  // A count that only rises. What is shown is the rise since the last Info::ResetCounters, which it returns.
  uint64_t Counter(std::string_view name, uint64_t count);

  // A count of bytes, and the same again as "name_human:1.50M".
  void BytesField(std::string_view name, size_t bytes);

 private:
  friend class Info;
  using Counts = std::map<std::string, uint64_t, std::less<>>;

  explicit InfoWriter(const Counts& baselines) : baselines_(baselines) {}

  const Counts& baselines_;
  Counts counts_;
  std::string text_;
};

enum class InfoSection {
  kServer,
  kClients,
  kMemory,
  kPersistence,
  kThreads,
  kStats,
  kReplication,
  kCpu,
  kHotKeys,
  kModules,
  kCommandStats,
  kErrorStats,
  kLatencyStats,
  kCluster,
  kKeyspace,
  kKeySizes,
};

// The text of INFO. Each part adds the fields that it knows about.
class Info {
 public:
  using Provider = std::function<void(InfoWriter&)>;

  void Add(InfoSection section, Provider provider) { providers_.emplace_back(section, std::move(provider)); }

  // `names` are sections, or "default", "all" or "everything". None means "default".
  std::string Render(Words names) const;

  // For statistics that are no plain Counter.
  void OnReset(std::function<void()> reset) { resets_.push_back(std::move(reset)); }

  // What CONFIG RESETSTAT does.
  void ResetCounters();

 private:
  std::vector<std::pair<InfoSection, Provider>> providers_;
  std::vector<std::function<void()>> resets_;
  InfoWriter::Counts baselines_;
};

}  // namespace ketch
