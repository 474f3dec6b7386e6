#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "context.h"
#include "ketch/base/progress.h"
#include "ketch/persistence/rdb_copy.h"
#include "ketch/rdb/rdb_loader.h"

namespace ketch::replication {

// The payload of a full sync, as a replica takes it in. It is loaded as it arrives, beside the old data, which clients
// go on reading and which stays unless all of the new proves sound.
class IncomingSnapshot final : private FunctionLibraries {
 public:
  // `line` is what announces the payload: "$size" or "$EOF:mark". Throws Damage.
  IncomingSnapshot(Context& context, std::string_view line);
  ~IncomingSnapshot();

  // Returns how many of the bytes it has used. The others must come again, with more. Throws Damage.
  size_t Consume(std::string_view bytes);

  bool complete() const { return loader_->parser().done() && mark_.empty(); }

  // Makes it the server's data, and returns the database that the stream has selected. Throws OperatorError, and then
  // has changed nothing.
  size_t Install();

  std::optional<uint64_t> size() const { return size_; }
  uint64_t bytes_read() const { return loader_->parser().offset(); }

 private:
  std::vector<std::string> Sources() const override { return libraries_; }
  void Replace(const std::vector<std::string>& sources) override { libraries_ = sources; }

  std::string DescribeProgress() const;

  Context& context_;
  ProgressMeter meter_;
  std::optional<uint64_t> size_;
  std::string mark_;  // Until it has been found.
  std::unique_ptr<Keyspace> data_;
  std::vector<std::string> libraries_;
  std::optional<RdbLoader> loader_;
  std::shared_ptr<Persistence::Intake> intake_;
};

}  // namespace ketch::replication
