#pragma once

#include <cstddef>
#include <cstdint>

namespace ketch {

// The settings that decide how a value is held in memory.
struct EncodingLimits {
  size_t hash_max_listpack_entries = 512;
  size_t hash_max_listpack_value = 64;
  int64_t list_max_listpack_size = -2;  // A count of elements, or -1 to -5 for 4 to 64 KiB.
  size_t set_max_intset_entries = 512;
  size_t set_max_listpack_entries = 128;
  size_t set_max_listpack_value = 64;
  size_t zset_max_listpack_entries = 128;
  size_t zset_max_listpack_value = 64;
  size_t stream_node_max_bytes = 4096;
  size_t stream_node_max_entries = 100;
  uint32_t stream_idmp_duration = 100;
  uint32_t stream_idmp_maxsize = 100;
  size_t hll_sparse_max_bytes = 3000;
  double dict_max_load_factor = 1;
};

}  // namespace ketch
