cmake_minimum_required(VERSION 3.20)
project(uav_collect)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(action_msgs REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB interfaces CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}" msg/*.msg srv/*.srv action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces}
  DEPENDENCIES action_msgs builtin_interfaces geometry_msgs std_msgs)
if(CMAKE_UNITY_BUILD)
  # The generated sources of these two clash in one translation unit.
  set(introspection ${PROJECT_NAME}__rosidl_typesupport_introspection_cpp)
  set_target_properties(${PROJECT_NAME}__rosidl_generator_c ${introspection} PROPERTIES UNITY_BUILD OFF)
  target_precompile_headers(${introspection} PRIVATE
    <algorithm> <array> <iomanip> <memory> <sstream> <string> <vector> <codecvt> <locale>)
endif()

# The generated interfaces have made this Python package already, and a second
# ament_python_install_package would clash with theirs.
set(python_package "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}")
install(DIRECTORY uav_collect/ DESTINATION "${python_package}" PATTERN "*.pyc" EXCLUDE PATTERN "*.so" EXCLUDE)

# native/NAME/*.cpp becomes uav_collect.planning._NAME, with the flags of setup.py whatever the build type.
find_package(Python3 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)
file(GLOB native_folders CONFIGURE_DEPENDS native/*)
foreach(folder IN LISTS native_folders)
  get_filename_component(name "${folder}" NAME)
  file(GLOB sources CONFIGURE_DEPENDS "${folder}/*.cpp")
  if(sources)
    pybind11_add_module(_${name} NO_EXTRAS ${sources})
    set_target_properties(_${name} PROPERTIES UNITY_BUILD OFF CXX_STANDARD 17 CXX_EXTENSIONS OFF)
    target_compile_options(_${name} PRIVATE -O3 -fno-math-errno -fopenmp-simd)
    target_compile_definitions(_${name} PRIVATE NDEBUG)
    target_link_libraries(_${name} PRIVATE Threads::Threads)
    install(TARGETS _${name} DESTINATION "${python_package}/planning")
  endif()
endforeach()

function(install_executable name module destination)
  configure_file(resource/executable.py.in "executables/${name}" @ONLY)
  install(PROGRAMS "${PROJECT_BINARY_DIR}/executables/${name}" DESTINATION "${destination}")
endfunction()

foreach(node planner_node scheduler_node mock_fleet_node mock_sensors_node follower_node)
  install_executable(${node} ros.${node} lib/${PROJECT_NAME})
endforeach()
install_executable(gazebo_node ros.gazebo.bridge_node lib/${PROJECT_NAME})
install_executable(gazebo_world ros.gazebo.harmonic_command lib/${PROJECT_NAME})
install_executable(demo ros.demo lib/${PROJECT_NAME})
install_executable(uav-collect cli.main bin)

install(DIRECTORY config gazebo launch DESTINATION share/${PROJECT_NAME} PATTERN "*.pyc" EXCLUDE)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
