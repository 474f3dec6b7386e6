#pragma once

#include <type_traits>

#include "ketch/base/assert.h"
#include "ketch/keyspace/value_type.h"
#include "ketch/types/hash.h"
#include "ketch/types/list.h"
#include "ketch/types/set.h"
#include "ketch/types/sorted_set.h"
#include "ketch/types/stream.h"
#include "ketch/types/string.h"

namespace ketch {

// Calls visit(std::type_identity<T>) with the class that `type` stands for. This header brings in every type, so only
// source files include it.
template <typename Visit>
decltype(auto) VisitType(ValueType type, Visit visit) {
  switch (type) {
    case ValueType::kString:
      return visit(std::type_identity<String>());
    case ValueType::kList:
      return visit(std::type_identity<List>());
    case ValueType::kSet:
      return visit(std::type_identity<Set>());
    case ValueType::kSortedSet:
      return visit(std::type_identity<SortedSet>());
    case ValueType::kHash:
      return visit(std::type_identity<Hash>());
    case ValueType::kStream:
      return visit(std::type_identity<Stream>());
  }
  AssertionFailed("the value's type is known", __FILE__, __LINE__);
}

}  // namespace ketch
