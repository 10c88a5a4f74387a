# Builds the messages of one package, for scripts/env. The command line gives the variables.
cmake_minimum_required(VERSION 3.20)
project(${PACKAGE})

foreach(dependency ament_cmake rosidl_default_generators ${USES})
  find_package(${dependency} REQUIRED)
endforeach()

file(GLOB interfaces RELATIVE "${PROJECT_SOURCE_DIR}" msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES ${USES})
# Most of the time goes into C++ headers, which one file for each library reads only once. That is
# known to work with the wheels' generators alone.
if(WHEELS)
  foreach(kind c cpp fastrtps_c fastrtps_cpp)
    set_target_properties(${PROJECT_NAME}__rosidl_typesupport_${kind}
      PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  endforeach()
endif()
ament_package()
