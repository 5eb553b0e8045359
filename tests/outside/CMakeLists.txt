# A host's project, which reaches sphgrid in one of three ways.
cmake_minimum_required(VERSION 3.16)
project(host LANGUAGES C Fortran)

if(SUBDIRECTORY)
  add_subdirectory("${SUBDIRECTORY}" sphgrid)
elseif(REPOSITORY)
  include(FetchContent)
  FetchContent_Declare(sphgrid GIT_REPOSITORY "${REPOSITORY}" GIT_TAG main)
  FetchContent_MakeAvailable(sphgrid)
else()
  find_package(sphgrid ${WANTED} REQUIRED)
endif()

add_executable(static_host host.c)
target_link_libraries(static_host PRIVATE sphgrid::sphgrid)

add_executable(shared_host host.c)
target_link_libraries(shared_host PRIVATE sphgrid::shared)

add_executable(fortran_host host.f90 "${sphgrid_FORTRAN_SOURCE}")
target_link_libraries(fortran_host PRIVATE sphgrid::sphgrid)
