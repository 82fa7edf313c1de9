# Gives a program the sources of a made-up board, start-up code if it is for an emulated core, and a
# target run_PROGRAM. A real project has its own sensors and start-up code instead.
function(simulate program)
  set(here "${CMAKE_CURRENT_FUNCTION_LIST_DIR}")
  target_sources(${program} PRIVATE ${ARGN})
  if(DEFINED GLUCOFIR_BOARD_machine)
    set(harness "${here}/../../firmware_harness/target")
    target_sources(${program} PRIVATE "${harness}/startup.c")
    target_compile_definitions(${program} PRIVATE HARNESS_STDIO)
    target_link_options(${program} PRIVATE
      -nostartfiles ${GLUCOFIR_BOARD_stdio}
      LINKER:--gc-sections,--entry=harness_reset
      LINKER:--defsym=FLASH_ORIGIN=${GLUCOFIR_BOARD_flash_origin}
      LINKER:--defsym=FLASH_BYTES=${GLUCOFIR_BOARD_flash_bytes}
      LINKER:--defsym=RAM_ORIGIN=${GLUCOFIR_BOARD_ram_origin}
      LINKER:--defsym=RAM_BYTES=${GLUCOFIR_BOARD_ram_bytes}
      "-T${harness}/${GLUCOFIR_BOARD_linker_script}")
  endif()
  add_custom_target(run_${program} COMMAND ${program} USES_TERMINAL)
endfunction()
