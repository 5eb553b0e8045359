# For add_subdirectory and FetchContent. Gives the same targets as find_package(sphgrid) after `make install`:
# sphgrid::sphgrid (static) and sphgrid::shared, and the variables sphgrid_FORTRAN_SOURCE and sphgrid_MPI_SOURCE.
# A checkout also gives sphgrid::recorder, which is built only if it is linked, and the variables for its sources.
cmake_minimum_required(VERSION 3.16)
project(sphgrid LANGUAGES C)

find_program(SPHGRID_CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin" DOC "Rust's cargo")
if(NOT SPHGRID_CARGO)
  message(FATAL_ERROR "sphgrid is built with Rust's cargo, which was not found. Install it, or set SPHGRID_CARGO.")
endif()

set(SPHGRID_RUST_TARGET "" CACHE STRING "The Rust target to build for. By default it follows the C compiler.")
include(packaging/rust-target.cmake)
sphgrid_rust_target(rust_target)
set(environment "CARGO=${SPHGRID_CARGO}" "AR=${CMAKE_AR}" "CARGO_TARGET_DIR=${CMAKE_CURRENT_BINARY_DIR}/cargo")
if(rust_target)
  message(STATUS "sphgrid: building for the Rust target ${rust_target}")
  list(APPEND environment "CARGO_BUILD_TARGET=${rust_target}")
endif()

set(object "${CMAKE_CURRENT_BINARY_DIR}/sphgrid.o")
file(GLOB_RECURSE rust_sources CONFIGURE_DEPENDS src/*)
add_custom_command(
  OUTPUT "${object}"
  COMMAND "${CMAKE_COMMAND}" -E env ${environment} sh packaging/build-object.sh "${object}"
  WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
  DEPENDS ${rust_sources} build.rs Cargo.toml packaging/build-object.sh
  COMMENT "Building sphgrid with cargo"
  VERBATIM)
# Both libraries wait for this, or a parallel build would run the command twice at once.
add_custom_target(sphgrid_object DEPENDS "${object}")

add_library(sphgrid STATIC "${object}")
add_library(sphgrid_shared SHARED EXCLUDE_FROM_ALL "${object}")
set_target_properties(sphgrid_shared PROPERTIES OUTPUT_NAME sphgrid SOVERSION 0)
foreach(library sphgrid sphgrid_shared)
  add_dependencies(${library} sphgrid_object)
  set_target_properties(${library} PROPERTIES LINKER_LANGUAGE C)
  target_include_directories(${library} INTERFACE "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>"
                                                  "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/mpi>")
endforeach()
add_library(sphgrid::sphgrid ALIAS sphgrid)
add_library(sphgrid::shared ALIAS sphgrid_shared)

set(sphgrid_FORTRAN_SOURCE "${CMAKE_CURRENT_SOURCE_DIR}/include/sphgrid.f90" CACHE INTERNAL "sphgrid's Fortran module")
set(sphgrid_MPI_SOURCE "${CMAKE_CURRENT_SOURCE_DIR}/mpi/sphgrid_mpi.c" CACHE INTERNAL "sphgrid's MPI companion")

# The crate's package has no recorder.
set(recorder "${CMAKE_CURRENT_SOURCE_DIR}/frontends/recorder")
if(EXISTS "${recorder}/Cargo.toml")
  set(archive "${CMAKE_CURRENT_BINARY_DIR}/libsphgrid_recorder.a")
  file(GLOB_RECURSE recorder_sources CONFIGURE_DEPENDS "${recorder}/src/*")
  add_custom_command(
    OUTPUT "${archive}"
    COMMAND "${CMAKE_COMMAND}" -E env ${environment} "CC=${CMAKE_C_COMPILER}" "OBJCOPY=${CMAKE_OBJCOPY}"
            sh frontends/recorder/build-archive.sh "${archive}"
    WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
    DEPENDS ${rust_sources} ${recorder_sources} "${recorder}/Cargo.toml" "${recorder}/Cargo.lock"
            "${recorder}/include/sphgrid_recorder.h" "${recorder}/build-archive.sh"
    COMMENT "Building sphgrid's recorder with cargo"
    VERBATIM)
  add_custom_target(sphgrid_recorder_archive DEPENDS "${archive}")
  add_library(sphgrid::recorder STATIC IMPORTED GLOBAL)
  add_dependencies(sphgrid::recorder sphgrid_recorder_archive)
  set_target_properties(sphgrid::recorder PROPERTIES IMPORTED_LOCATION "${archive}"
    INTERFACE_INCLUDE_DIRECTORIES "${recorder}/include;${CMAKE_CURRENT_SOURCE_DIR}/frontends"
    INTERFACE_LINK_LIBRARIES "sphgrid::sphgrid;pthread;${CMAKE_DL_LIBS};m")
  set(sphgrid_RECORDER_FORTRAN_SOURCE "${recorder}/include/sphgrid_recorder.f90" CACHE INTERNAL "The recorder's module")
  set(sphgrid_PHANTOM_SOURCE "${CMAKE_CURRENT_SOURCE_DIR}/frontends/phantom/analysis_sphgrid.f90" CACHE INTERNAL
      "The recorder's adapter for Phantom")
endif()
