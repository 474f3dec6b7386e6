cmake_minimum_required(VERSION 3.25)
project(ketch VERSION 0.1.0 DESCRIPTION "A Redis-compatible in-memory server" LANGUAGES C CXX)

find_package(GTest CONFIG QUIET)
option(KETCH_TESTS "Build the tests; needs GoogleTest" ${GTest_FOUND})
option(KETCH_BENCHMARKS "Build the load generator and the micro-benchmarks" OFF)
option(KETCH_FUZZ "Build the fuzzers instead of the tests; needs clang" OFF)
option(KETCH_PROTECTED_MODE "Whether the setting protected-mode is on by default" ON)
option(KETCH_WERROR "Treat warnings as errors" OFF)
option(CMAKE_UNITY_BUILD "Compile each module as one unit, which is twice as fast from nothing" ON)
set(KETCH_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Release or Debug" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -g1 -DNDEBUG")
set(CMAKE_CXX_FLAGS_DEBUG "-g1")
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
set(KETCH_WARNINGS -Wall -Wextra -Wconversion -Wsign-conversion $<$<BOOL:${KETCH_WERROR}>:-Werror>)

find_program(CCACHE ccache)
if(CCACHE)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CCACHE})
endif()

# ccache cannot reuse a precompiled header that holds a timestamp.
add_compile_options("$<$<COMPILE_LANG_AND_ID:CXX,Clang>:SHELL:-Xclang -fno-pch-timestamp>")

# Replies must not depend on whether the compiler fused a multiplication with an addition, nor on the sign of `char`,
# which ARM does not have.
add_compile_options(-ffp-contract=off -fsigned-char)

# In a unity build GCC takes each source file for a header, which should have no private types.
add_compile_options($<$<COMPILE_LANG_AND_ID:CXX,GNU>:-Wno-subobject-linkage>)

if(KETCH_SANITIZE)
  add_compile_options(-fsanitize=${KETCH_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${KETCH_SANITIZE})
endif()

if(KETCH_FUZZ)
  add_compile_options(-O1 $<$<COMPILE_LANGUAGE:CXX>:-fsanitize=fuzzer-no-link>)
endif()

include(src/libraries.cmake)
add_subdirectory(src)
add_subdirectory(conf/system)
if(KETCH_FUZZ)
  add_subdirectory(tests/fuzz)
elseif(KETCH_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(KETCH_BENCHMARKS)
  add_subdirectory(bench)
endif()
