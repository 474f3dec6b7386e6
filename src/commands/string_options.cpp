#include "string_options.h"

#include <fmt/core.h>

#include "ketch/hashing/xxh3.h"

namespace ketch {

std::string StringDigest(Bytes value) { return fmt::format("{:016x}", Xxh3(value)); }

std::optional<StringComparison> StringComparison::TakeOption(Arguments& args) {
  if (args.TakeOption("IFEQ", 1)) return {{.operand = args.Take<Bytes>()}};
  if (args.TakeOption("IFNE", 1)) return {{.wants_equal = false, .operand = args.Take<Bytes>()}};
  if (args.TakeOption("IFDEQ", 1)) return {{.of_digest = true, .operand = args.Take<Bytes>()}};
  if (args.TakeOption("IFDNE", 1)) return {{.wants_equal = false, .of_digest = true, .operand = args.Take<Bytes>()}};
  return std::nullopt;
}

bool StringComparison::HoldsFor(const Entry* entry) const {
  const std::optional<Bytes> value = ViewOf<String>(entry);
  if (!value) return !wants_equal;
  if (!of_digest) return (*value == operand) == wants_equal;
  if (operand.size() != 2 * sizeof(uint64_t)) Fail("ERR must be exactly 16 hexadecimal characters");
  return EqualsIgnoreCase(StringDigest(*value), operand) == wants_equal;
}

StringOptions StringOptions::Take(Arguments& args, int accepted) {
  StringOptions options;
  const auto accepts = [&](Accepted kind) { return (accepted & kind) != 0; };
  const auto require_existence = [&](bool must_exist) {
    if (options.must_exist == !must_exist) Fail(kSyntaxError);
    options.must_exist = must_exist;
  };
  while (!args.empty()) {
    if (const auto time = accepts(kTime) ? TimeArgument::TakeOption(args) : std::nullopt) {
      if (options.time && options.time->form != time->form) Fail(kSyntaxError);
      options.time = time;
    } else if (accepts(kExistence) && args.TakeOption("NX")) {
      require_existence(false);
    } else if (accepts(kExistence) && args.TakeOption("XX")) {
      require_existence(true);
    } else if (accepts(kGet) && args.TakeOption("GET")) {
      options.get = true;
    } else if (accepts(kKeepTtl) && args.TakeOption("KEEPTTL")) {
      options.keep_deadline = true;
    } else if (accepts(kPersist) && args.TakeOption("PERSIST")) {
      options.persist = true;
    } else if (const auto next = accepts(kComparison) ? StringComparison::TakeOption(args) : std::nullopt) {
      // Redis refuses NX and XX before a comparison, and takes them after one.
      const StringComparison last = options.comparison.value_or(*next);
      if (options.must_exist || last.wants_equal != next->wants_equal || last.of_digest != next->of_digest) {
        Fail(kSyntaxError);
      }
      options.comparison = next;
    } else {
      Fail(kSyntaxError);
    }
  }
  if (options.time && (options.keep_deadline || options.persist)) Fail(kSyntaxError);
  return options;
}

}  // namespace ketch
