add_compile_options(${KETCH_WARNINGS})

add_executable(ketch-load load.cpp)
target_link_libraries(ketch-load PRIVATE ketch_base)

find_package(absl REQUIRED)
find_package(benchmark REQUIRED)
file(GLOB micro_sources CONFIGURE_DEPENDS micro/*.cpp)
add_executable(ketch-micro ${micro_sources})
target_link_libraries(ketch-micro PRIVATE ketch_containers ketch_resp absl::flat_hash_map benchmark::benchmark_main)

set_target_properties(ketch-load ketch-micro PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
