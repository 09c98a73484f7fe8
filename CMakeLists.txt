cmake_minimum_required(VERSION 3.26)
project(maniac_codes LANGUAGES C)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.SABIModule)

# No -march here: each vector file names its own instruction set, function by function.
file(GLOB sources CONFIGURE_DEPENDS csrc/*.c)
python_add_library(_kernel MODULE ${sources} USE_SABI 3.11 WITH_SOABI)
set_target_properties(_kernel PROPERTIES C_STANDARD 11 C_VISIBILITY_PRESET hidden)
target_compile_options(_kernel PRIVATE -Wall -Wextra)
install(TARGETS _kernel DESTINATION maniac_codes/_algebra)
