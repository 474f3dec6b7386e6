find_package(GTest REQUIRED)

# Tests spend their time in the product, and optimising their own code would triple the build.
add_compile_options(-O0)

# Small enough that both the cores and the memory of a small machine suffice.
set(CMAKE_UNITY_BUILD_BATCH_SIZE 12)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cpp)
add_library(ketch_test_support STATIC ${support_sources})
target_include_directories(ketch_test_support PUBLIC .)
target_link_libraries(ketch_test_support PUBLIC ketch_server GTest::gmock GTest::gmock_main)
target_precompile_headers(ketch_test_support PRIVATE <gmock/gmock.h> <gtest/gtest.h>)

# One program per module: build/tests/keyspace_test holds all of tests/keyspace/.
file(GLOB modules RELATIVE ${PROJECT_SOURCE_DIR}/src CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/src/*)
foreach(module IN LISTS modules ITEMS simulation)
  file(GLOB sources CONFIGURE_DEPENDS ${module}/*.cpp)
  if(sources)
    add_executable(${module}_test ${sources})
    target_link_libraries(${module}_test PRIVATE ketch_test_support)
    target_precompile_headers(${module}_test REUSE_FROM ketch_test_support)
    add_test(NAME ${module} COMMAND ${module}_test --gtest_brief=1)
    set_tests_properties(${module} PROPERTIES TIMEOUT 300)
  endif()
endforeach()
