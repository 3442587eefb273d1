# Finds the sources that are compiled for each instruction set. A file's content decides, so it can be moved freely:
# - it includes kernels/simd.hpp, directly or through other headers; or
# - it leaves vectorisation to the compiler or to Eigen, and has a line that starts with the marker below.
#
# To list them:  cmake -DROOT=cpp -P tools/vector_sources.cmake

function(find_vector_sources result root)
  file(GLOB_RECURSE others RELATIVE "${root}" "${root}/argand/*.[ch]pp")
  set(signs "^// Compiled for each instruction set|^#include \"argand/kernels/simd.hpp\"")
  set(sources "")
  while(signs)
    set(headers "")
    foreach(path IN LISTS others)
      file(STRINGS "${root}/${path}" found REGEX "${signs}" ENCODING UTF-8)
      if(found)
        list(REMOVE_ITEM others "${path}")
        if(path MATCHES "[.]hpp$")
          list(APPEND headers "^#include \"${path}\"")
        else()
          list(APPEND sources "${root}/${path}")
        endif()
      endif()
    endforeach()
    list(JOIN headers "|" signs)
  endwhile()
  list(SORT sources)
  set(${result} "${sources}" PARENT_SCOPE)
endfunction()

if(CMAKE_SCRIPT_MODE_FILE)
  get_filename_component(ROOT "${ROOT}" ABSOLUTE)
  find_vector_sources(sources "${ROOT}")
  list(JOIN sources "\n" lines)
  message("${lines}")
endif()
