# What the modules take from other projects. All but libc and OpenSSL is linked into the programs, since its shared
# libraries change their names with each release of a distribution. Security updates of those two still reach a server.

find_package(Threads REQUIRED)
find_package(OpenSSL 3 REQUIRED)

# Debian has only shared builds of fmt, spdlog and LZF. The first two are complete in their headers: see
# base/fmt_library.cpp.
find_path(FMT_INCLUDE_DIR fmt/format-inl.h REQUIRED)
add_library(fmt_headers INTERFACE)
target_include_directories(fmt_headers SYSTEM INTERFACE ${FMT_INCLUDE_DIR})

find_path(SPDLOG_INCLUDE_DIR spdlog/logger.h REQUIRED)
add_library(spdlog_headers INTERFACE)
target_include_directories(spdlog_headers SYSTEM INTERFACE ${SPDLOG_INCLUDE_DIR})
target_compile_definitions(spdlog_headers INTERFACE SPDLOG_FMT_EXTERNAL)

find_package(liblzf CONFIG QUIET)
if(liblzf_SOURCES)
  add_library(lzf STATIC ${liblzf_SOURCES})
  target_include_directories(lzf SYSTEM PUBLIC ${liblzf_INCLUDE_DIRS})
  # The compressor reads words at any address, on purpose.
  target_compile_options(lzf PRIVATE -O2 -fno-sanitize=all)
endif()

# The C++ build of Lua raises errors as exceptions, which run destructors. The shared lua-cjson and lua-bitop expect the
# C build, so these three could not be shared in any case.
find_path(LUA_INCLUDE_DIR lua-cjson.h PATH_SUFFIXES lua5.1 REQUIRED)
add_library(lua INTERFACE)
target_include_directories(lua SYSTEM INTERFACE ${LUA_INCLUDE_DIR})
foreach(part cjson bitop c++)
  find_library(LUA_${part} liblua5.1-${part}.a REQUIRED)
  target_link_libraries(lua INTERFACE ${LUA_${part}})
endforeach()

# GCC's libbacktrace puts names, files and lines in a crash report. Its header lies among GCC's own, which clang must
# find only after those that it has itself.
execute_process(COMMAND ${CMAKE_CXX_COMPILER} -print-file-name=libbacktrace.a OUTPUT_VARIABLE backtrace_archive
                OUTPUT_STRIP_TRAILING_WHITESPACE)
cmake_path(REPLACE_FILENAME backtrace_archive include OUTPUT_VARIABLE gcc_headers)
add_library(backtrace INTERFACE)
target_compile_options(backtrace INTERFACE -idirafter${gcc_headers})
target_link_libraries(backtrace INTERFACE ${backtrace_archive})

find_library(XXHASH libxxhash.a REQUIRED)

# The sanitizers bring an allocator of their own, and hook into the shared C++ library.
add_library(runtime INTERFACE)
if(NOT KETCH_SANITIZE)
  find_library(JEMALLOC NAMES libjemalloc_pic.a jemalloc REQUIRED)
  target_link_libraries(runtime INTERFACE ${JEMALLOC} ${CMAKE_DL_LIBS})
  target_link_options(runtime INTERFACE -static-libstdc++ -static-libgcc)
endif()
