# Sets `result` to the Rust target that suits the C compiler, or to nothing if that is cargo's own.
#
# The compiler is asked, since CMAKE_CROSSCOMPILING is false when only CMAKE_C_COMPILER is set, and true on a Cray.
function(sphgrid_rust_target result)
  foreach(given IN ITEMS "${SPHGRID_RUST_TARGET}" "$ENV{CARGO_BUILD_TARGET}")
    if(NOT given STREQUAL "")
      set(${result} "${given}" PARENT_SCOPE)
      return()
    endif()
  endforeach()

  set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
  # With link-time optimisation the object would not hold the text as it stands.
  if(CMAKE_C_COMPILER_ID MATCHES "GNU|Clang|IntelLLVM")
    string(APPEND CMAKE_C_FLAGS " -fno-lto")
  endif()
  set(probe "${CMAKE_CURRENT_BINARY_DIR}/rust_target")
  try_compile(sphgrid_probed "${probe}" "${PROJECT_SOURCE_DIR}/packaging/rust-target.c" COPY_FILE "${probe}.a")
  set(target "")
  if(sphgrid_probed)
    file(STRINGS "${probe}.a" target REGEX "rust_target=" LIMIT_COUNT 1)
    string(REGEX REPLACE ".*rust_target=([a-z0-9_-]*).*" "\\1" target "${target}")
  endif()
  if(target STREQUAL "" AND CMAKE_CROSSCOMPILING)
    message(FATAL_ERROR "sphgrid does not know which Rust target suits ${CMAKE_C_COMPILER}. "
                        "Set SPHGRID_RUST_TARGET to one of those that `rustc --print target-list` prints.")
  endif()

  # The object needs only memcpy and its kin, so one built for glibc suits musl, and the other way round.
  execute_process(COMMAND "${SPHGRID_CARGO}" -vV OUTPUT_VARIABLE version WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
  string(REGEX REPLACE "-gnu$" "" processor_and_system "${target}")
  if(version MATCHES "host: ${processor_and_system}")
    set(target "")
  endif()
  set(${result} "${target}" PARENT_SCOPE)
endfunction()
