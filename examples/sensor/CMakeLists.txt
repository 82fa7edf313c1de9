# docs/sensor.md says how to build and run this, on the host and on an emulated Cortex-M0.
cmake_minimum_required(VERSION 3.21)
project(glucofir_sensor C)

find_program(GLUCOFIR_PROGRAM glucofir REQUIRED)
set(folder "${CMAKE_CURRENT_BINARY_DIR}/estimator")
execute_process(COMMAND "${GLUCOFIR_PROGRAM}" generate --preset sensor --out "${folder}"
  COMMAND_ERROR_IS_FATAL ANY)
add_subdirectory("${folder}" estimator-build)

add_executable(sensor main.c)
target_link_libraries(sensor PRIVATE glucofir::glucofir)

include(../simulation/simulate.cmake)
simulate(sensor ../simulation/wearer.c)
