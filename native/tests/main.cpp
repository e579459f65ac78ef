// Runs the tests whose names contain the argument, or all of them.
#include <cstdio>
#include <cstring>

#include "tests/testing.hpp"

int main(int count, char **arguments) {
    int passed = 0, failed = 0;
    for (const testing::Test &test : testing::all_tests()) {
        if (count > 1 && !std::strstr(test.name, arguments[1])) continue;
        try {
            test.run();
            ++passed;
        } catch (const std::exception &error) {
            std::printf("FAILED %s\n  %s\n", test.name, error.what());
            ++failed;
        }
    }
    std::printf("%d passed, %d failed\n", passed, failed);
    return failed > 0 || passed == 0;
}
