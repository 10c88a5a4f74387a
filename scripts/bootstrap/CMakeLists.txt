# Builds the messages of one package, for scripts/env. PACKAGE and USES come from the command line.
cmake_minimum_required(VERSION 3.20)
project(${PACKAGE})

foreach(dependency ament_cmake rosidl_default_generators ${USES})
  find_package(${dependency} REQUIRED)
endforeach()

file(GLOB interfaces RELATIVE "${PROJECT_SOURCE_DIR}" msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES ${USES})
ament_package()
