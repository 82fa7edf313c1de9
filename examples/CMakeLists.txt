# README.md says how to build and run this, on the host and on an emulated board.
cmake_minimum_required(VERSION 3.21)
project(glucofir_examples C)

find_program(GLUCOFIR_PROGRAM glucofir REQUIRED)
set(config "${CMAKE_CURRENT_SOURCE_DIR}/estimator.toml")
set(folder "${CMAKE_CURRENT_BINARY_DIR}/estimator")
execute_process(COMMAND "${GLUCOFIR_PROGRAM}" generate --config "${config}" --out "${folder}"
  COMMAND_ERROR_IS_FATAL ANY)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${config}" "${GLUCOFIR_PROGRAM}")
add_subdirectory("${folder}" estimator-build)

add_executable(application
  application/main.c application/display.c application/log.c application/slots.c)
target_link_libraries(application PRIVATE glucofir::glucofir)

include(simulation/simulate.cmake)
simulate(application simulation/board.c simulation/person.c)
