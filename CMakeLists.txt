cmake_minimum_required(VERSION 3.20)
project(crowd_tracker)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB interfaces RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES std_msgs)

# rosidl has made a Python package of this name, which ament_python_install_package would clash
# with. Ours is laid over it, so this must come after rosidl_generate_interfaces.
ament_get_python_install_dir(python_dir)
install(DIRECTORY ${PROJECT_NAME} DESTINATION "${python_dir}" PATTERN __pycache__ EXCLUDE)
install(DIRECTORY config msg DESTINATION "${python_dir}/${PROJECT_NAME}/share")
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)

foreach(node measurement tracker ground simulator web)
  install(PROGRAMS scripts/node DESTINATION lib/${PROJECT_NAME} RENAME ${node})
endforeach()
install(PROGRAMS scripts/bin/crowd-tracker DESTINATION bin)

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  # Run from the build folder, so that the tests import the installed package.
  # The Python is that on the path, as for the nodes, so a venv that is activated later counts.
  ament_add_pytest_test(pytest test WORKING_DIRECTORY "${PROJECT_BINARY_DIR}" TIMEOUT 1800
    PYTHON_EXECUTABLE python3 ENV ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST OPENBLAS_NUM_THREADS=1)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
