add_compile_options(-Wall -Wextra -Wconversion -Wsign-conversion -Werror)

add_executable(ketch-load load.cpp)
target_link_libraries(ketch-load PRIVATE ketch_base)
set_target_properties(ketch-load PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
