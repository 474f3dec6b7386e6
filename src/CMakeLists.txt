# Command rows leave out the fields that they do not need, so those are not worth a warning.
add_compile_options(${KETCH_WARNINGS} -Wno-missing-field-initializers)

# Most of the time that a file takes to compile goes to these.
file(CONFIGURE OUTPUT standard_headers.cpp CONTENT "")
add_library(standard_headers OBJECT ${CMAKE_CURRENT_BINARY_DIR}/standard_headers.cpp)
target_link_libraries(standard_headers PRIVATE fmt_headers Threads::Threads)
target_precompile_headers(standard_headers PRIVATE <algorithm> <array> <chrono> <cmath> <deque> <functional> <map>
                          <memory> <optional> <span> <string> <unordered_map> <vector> <fmt/core.h>)

# One library per folder. A module links only to modules that are declared before it.
function(ketch_module name)
  file(GLOB sources CONFIGURE_DEPENDS ${name}/*.cpp)
  add_library(ketch_${name} STATIC ${sources})
  target_include_directories(ketch_${name} PUBLIC ${PROJECT_SOURCE_DIR}/include)
  target_link_libraries(ketch_${name} PUBLIC ${ARGN})
  target_precompile_headers(ketch_${name} REUSE_FROM standard_headers)
endfunction()

# Lets a module's code say `std::string_view text =` and then `#include "page.html.inc"`, for each file in its page/.
function(ketch_embed_page name)
  file(GLOB files CONFIGURE_DEPENDS ${name}/page/*)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${files})
  foreach(file IN LISTS files)
    cmake_path(GET file FILENAME file_name)
    file(READ ${file} text)
    file(CONFIGURE OUTPUT ${name}/${file_name}.inc CONTENT "R\"embedded(@text@)embedded\"\n" @ONLY)
  endforeach()
  target_include_directories(ketch_${name} PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/${name})
endfunction()

ketch_module(base fmt_headers runtime Threads::Threads)
ketch_module(hashing ketch_base)
ketch_module(resp ketch_base)
ketch_module(config ketch_base)
ketch_module(containers ketch_hashing)
ketch_module(types ketch_containers ketch_config)
ketch_module(keyspace ketch_types)
ketch_module(dispatch ketch_keyspace ketch_resp)
ketch_module(rdb ketch_keyspace)
ketch_module(aof ketch_rdb ketch_resp)
ketch_module(persistence ketch_aof ketch_dispatch)
ketch_module(pubsub ketch_dispatch)
ketch_module(statistics ketch_dispatch)
ketch_module(acl ketch_pubsub)
ketch_module(metrics ketch_dispatch)
ketch_module(scripting ketch_persistence)
ketch_module(replication ketch_persistence ketch_statistics)
ketch_module(cluster ketch_pubsub ketch_replication ketch_statistics)
ketch_module(commands ketch_dispatch)
ketch_module(net ketch_dispatch)
ketch_module(server ketch_acl ketch_cluster ketch_commands ketch_metrics ketch_net ketch_persistence ketch_pubsub
             ketch_replication ketch_scripting ketch_statistics)
ketch_module(check ketch_server)

ketch_embed_page(metrics)

target_link_libraries(ketch_base PRIVATE spdlog_headers)
target_link_libraries(ketch_hashing PRIVATE ${XXHASH} OpenSSL::Crypto)
target_link_libraries(ketch_rdb PRIVATE lzf)
target_link_libraries(ketch_net PRIVATE OpenSSL::SSL)
target_link_libraries(ketch_scripting PRIVATE lua)
target_link_libraries(ketch_server PRIVATE backtrace)

# Its templates must be instantiated before anything uses them.
set_source_files_properties(base/fmt_library.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

# See scripting/string_interning.cpp. Only Lua calls it, and Lua's archive comes later, so the linker must ask for it.
set(lua_intern _Z12luaS_newlstrP9lua_StatePKcm)
target_link_options(ketch_scripting INTERFACE LINKER:--wrap=${lua_intern} LINKER:--undefined=__wrap_${lua_intern})

target_compile_definitions(ketch_base PRIVATE $<$<BOOL:${JEMALLOC}>:KETCH_JEMALLOC>)
target_compile_definitions(ketch_config PRIVATE KETCH_PROTECTED_MODE="$<IF:$<BOOL:${KETCH_PROTECTED_MODE}>,yes,no>")
target_compile_definitions(ketch_server PRIVATE KETCH_VERSION="${PROJECT_VERSION}")

add_executable(ketch-server ketch_server.cpp)
target_link_libraries(ketch-server PRIVATE ketch_server)
add_executable(ketch-check ketch_check.cpp)
target_link_libraries(ketch-check PRIVATE ketch_check)
set_target_properties(ketch-server ketch-check PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
