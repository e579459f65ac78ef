// A few lines in place of a test framework. tools/test-native links every file here into one program.
#pragma once
#include <cmath>
#include <sstream>
#include <stdexcept>
#include <vector>

namespace testing {

struct Test {
    const char *name;
    void (*run)();
};

inline std::vector<Test> &all_tests() {
    static std::vector<Test> tests;
    return tests;
}

inline void check(bool holds, const char *claim, const char *file, int line) {
    if (!holds) throw std::logic_error(std::string(file) + ":" + std::to_string(line) + ": " + claim);
}

inline void check_near(double value, double expected, double tolerance, const char *name, const char *file,
                       int line) {
    if (std::abs(value - expected) <= tolerance) return;
    std::ostringstream text;
    text.precision(12);
    text << name << " is " << value << ", not " << expected;
    check(false, text.str().c_str(), file, line);
}

}  // namespace testing

#define TEST(name)                                                                           \
    static void name();                                                                      \
    static const bool name##_listed = (testing::all_tests().push_back({#name, name}), true); \
    static void name()
#define CHECK(...) testing::check(bool(__VA_ARGS__), #__VA_ARGS__, __FILE__, __LINE__)
#define CHECK_NEAR(value, expected, tolerance) \
    testing::check_near(value, expected, tolerance, #value, __FILE__, __LINE__)
