# The native tests, for tools/test-native: every source but the Python bindings, in one program.
BUILD := .ws/native-tests
SOURCES := $(filter-out %/module.cpp,$(wildcard native/*/*.cpp))
OBJECTS := $(SOURCES:native/%.cpp=$(BUILD)/%.o)
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all
FLAGS := -std=c++17 -g1 -fopenmp-simd -D_GLIBCXX_ASSERTIONS -Inative -Wall -Wextra -Wpedantic -Werror

$(BUILD)/run: $(OBJECTS)
	$(CXX) $(SANITIZERS) -pthread $^ -o $@

$(BUILD)/%.o: native/%.cpp native/tests/Makefile
	mkdir -p $(@D)
	$(CXX) $(FLAGS) $(SANITIZERS) -MMD -MP -c $< -o $@

-include $(OBJECTS:.o=.d)
