cmake_minimum_required(VERSION 3.18)
project(gpusim LANGUAGES NONE)

include(CheckLanguage)
check_language(CXX)
if(NOT CMAKE_CXX_COMPILER)
  message(WARNING "No C++ compiler was found, so gpusim will use its slower numpy back end.")
  return()
endif()
enable_language(CXX)
include(CheckCXXSourceCompiles)

file(GLOB SOURCES CONFIGURE_DEPENDS cpu/*.cpp)

# One library for each instruction set, so that the linker can never mix their inline functions.
function(add_core name)
  add_library(${name} MODULE ${SOURCES})
  target_compile_features(${name} PRIVATE cxx_std_17)
  target_compile_options(${name} PRIVATE ${ARGN})
  if(NOT MSVC)
    target_compile_options(${name} PRIVATE -Wall -Wextra -ffp-contract=off)
  elseif(CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
    target_compile_options(${name} PRIVATE /clang:-ffp-contract=off)
  endif()
  # Python on Windows does not look along PATH for a library's C++ runtime, so it is linked in.
  set_target_properties(${name} PROPERTIES MSVC_RUNTIME_LIBRARY MultiThreaded)
  if(MINGW)
    target_link_options(${name} PRIVATE -static)
  endif()
  set_target_properties(${name} PROPERTIES PREFIX "" CXX_VISIBILITY_PRESET hidden)
  install(TARGETS ${name} LIBRARY DESTINATION gpusim/cores)
endfunction()

add_core(portable)

# GCC for Windows does not align the stack for AVX, and such code crashes (GCC bug 54412).
check_cxx_source_compiles("
  #if !defined(__x86_64__) || !defined(__GNUC__) || (defined(_WIN32) && !defined(__clang__))
  #error
  #endif
  int main() {}" GNU_X86_64)
if(GNU_X86_64)
  set(AVX2 -mavx2 -mbmi2 -mpopcnt)
  add_core(avx2 ${AVX2})
  add_core(avx512 ${AVX2} -mavx512f -mavx512bw -mavx512vl -mavx512dq)
endif()
