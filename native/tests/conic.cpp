#include "common/random.hpp"
#include "conic/cholesky.hpp"
#include "conic/windows.hpp"
#include "tests/testing.hpp"

using namespace uav_collect;
using namespace uav_collect::conic;

namespace {

// One path of three points, the first of which the forms below move.
Program small_program(bool is_level) {
    Program program;
    program.is_level = is_level;
    program.paths = {{0, 3, {}}};
    program.time_scale = 10;
    program.time_stiffness = {1e-9};
    program.stiffness.assign(3, 1e-9);
    return program;
}

const Form kFirstPoint{0, {1, 0, 0}, {}};

// The move along `direction` is at least `length`.
Row at_least(Vec3 direction, double length) { return {length, 100, 1, {{kFirstPoint, -direction, {}}}}; }

template <int Reach>
void check_band_solve() {
    constexpr int kSize = 30;
    Random random(Reach);
    BandMatrix<Reach> matrix;
    matrix.reset(kSize);
    std::vector<double> product(kSize, 0);  // with the vector 0, 1, 2...
    for (int row = 0; row < kSize; ++row)
        for (int column = std::max(row - Reach, 0); column <= row; ++column) {
            const double entry = matrix.at(row, column) = row == column ? 2 * Reach : random.uniform() - 0.5;
            product[row] += entry * column;
            if (column < row) product[column] += entry * row;
        }
    matrix.factor();
    std::vector<typename BandMatrix<Reach>::Batch> batch(kSize + 2 * Reach);
    for (int row = 0; row < kSize; ++row) batch[Reach + row][3] = product[row];
    matrix.solve_block(0, kSize, &batch[Reach]);
    matrix.solve(product.data());
    for (int row = 0; row < kSize; ++row) {
        CHECK_NEAR(product[row], row, 1e-10);
        CHECK_NEAR(batch[Reach + row][3], row, 1e-10);
    }
}

}  // namespace

TEST(a_band_solve_undoes_a_product) {
    check_band_solve<5>();
    check_band_solve<8>();
}

TEST(an_envelope_solve_undoes_a_product_across_panels) {
    for (int size : {0, 1, 7, 32, 71, 150})
        for (int reach : {3, 20, 150}) {
            Random random(size);
            std::vector<int> first_columns;
            for (int row = 0; row < size; ++row)
                first_columns.push_back(row % 41 ? std::max(row - random.below(reach), 0) : 0);
            EnvelopeMatrix matrix(first_columns);
            std::vector<double> product(size, 0);
            for (int row = 0; row < size; ++row)
                for (int column = first_columns[row]; column <= row; ++column) {
                    const double entry = matrix.at(row, column) =
                        row == column ? size : random.uniform() - 0.5;
                    product[row] += entry * column;
                    if (column < row) product[column] += entry * row;
                }
            matrix.factor(Halt{});
            matrix.solve(product.data());
            for (int row = 0; row < size; ++row) CHECK_NEAR(product[row], row, 1e-10);
        }
}

TEST(windows_of_time_make_the_matrix_sparse_and_leave_the_solution_alone) {
    // Two paths, each with speed cones and a row that pulls each leg aside. A share joins the rows of a
    // moment.
    constexpr int kControls = 160;
    for (bool is_level : {true, false}) {
        Random random(3);
        Program program = small_program(is_level);
        program.paths = {{0, kControls, {}}, {kControls, kControls, {}}};
        program.stiffness.assign(2 * kControls, 1e-4);
        program.time_stiffness = {0.05};
        for (int at = 0; at + 2 < kControls; ++at) {
            const int row = int(program.shared_rows.size());
            for (int control : {at, kControls + at}) {
                program.cones.push_back({{control, {-1, 1, 0}}, {1, 0, 0}, 2, {0.2, 0, 0}});
                const Form leg =
                    control < kControls ? Form{control, {0.5, 0.5, 0}} : Form{control, {0.2, 0.6, 0.2}};
                const Vec3 slope{random.uniform() - 0.5, random.uniform() - 0.5, random.uniform() - 0.5};
                program.shared_rows.push_back({1, 5, 0.1, {{leg, slope, on_each_axis(0.05)}}});
            }
            program.shares.push_back(
                {1, 0.1, 0.01, {0.5, 0.5}, {0, 0}, {row, row + 1}, {-2, 0, 0, -2}, 1.0 * at});
        }
        const Solution whole = solve(program, 1e-7, Halt{});
        for (int control = 0; control < 2 * kControls; ++control)
            program.moments.push_back(control % kControls);
        const Windows windows(program, is_level ? 2 : 3);
        CHECK(windows.ties.size() == 4 * (1 + 2));
        CHECK(windows.first_columns.back() > int(windows.first_columns.size()) / 2);
        const Solution cut = solve(program, 1e-7, Halt{});
        CHECK(whole.status == Status::solved && cut.status == Status::solved);
        CHECK(std::abs(whole.time_changes[0]) > 0.1);
        CHECK_NEAR(cut.time_changes[0], whole.time_changes[0], 1e-6);
        for (int control = 0; control < 2 * kControls; ++control)
            CHECK_NEAR(distance(cut.moves[control], whole.moves[control]), 0, 1e-5);
    }
}

TEST(the_time_to_a_point_is_its_distance_over_the_speed) {
    for (bool is_level : {true, false}) {
        Program program = small_program(is_level);
        program.cones.push_back({kFirstPoint, {}, 2 * 10, {2, 0, 0}});
        program.local_rows.push_back(at_least({1, 0, 0}, 30));
        program.shared_rows.push_back(at_least({0, 1, 0}, 40));
        const Solution solution = solve(program, 1e-8, Halt{});
        CHECK(solution.status == Status::solved);
        CHECK_NEAR(10 + solution.time_changes[0], 50 / 2.0, 1e-4);
        CHECK_NEAR(solution.duals[0], 40 / 50.0 / 2, 1e-3);
    }
}

TEST(a_climb_on_a_time_of_its_own_holds_up_the_mission) {
    Program program = small_program(false);
    program.paths[0].times = {0, 0, 1};
    program.time_stiffness.push_back(1e-9);
    program.cones.push_back({kFirstPoint, {}, 3 * 4, {0, 0, 3}, Axes::vertical});
    program.cones.push_back({{}, {}, 10 - 4, {1, 0, -1}});
    program.local_rows.push_back(at_least({0, 0, 1}, 60));
    const Solution solution = solve(program, 1e-8, Halt{});
    CHECK(solution.status == Status::solved);
    CHECK_NEAR(4 + solution.time_changes[1], 20, 1e-4);
    CHECK_NEAR(10 + solution.time_changes[0], 20, 1e-4);
}

TEST(patterns_share_a_bin_that_stretches_with_the_mission) {
    // Two senders need 6 s each alone, or 8 s together.
    Program program = small_program(true);
    program.shared_rows.assign(2, {1, 100, 0.1, {}});
    program.shares.push_back(
        {10, 1, 0, {5, 5, 0}, {0, 0, 0}, {0, 1}, {-1 / 6.0, 0, 0, -1 / 6.0, -1 / 8.0, -1 / 8.0}});
    const Solution solution = solve(program, 1e-8, Halt{});
    CHECK(solution.status == Status::solved);
    CHECK_NEAR(solution.seconds[2], 8, 1e-4);
    CHECK_NEAR(solution.time_changes[0], -2, 1e-4);
}

TEST(a_share_of_silent_patterns_has_no_rate) {
    const TimeShare silent{1, 0, 0, {1}, {0}, {}, {}};
    CHECK(silent.fastest_rate(0) == 0);
}

TEST(the_status_tells_of_cones_that_cannot_hold_and_of_bad_numbers) {
    Program program = small_program(true);
    program.time_stiffness = {1};
    for (double centre : {-5.0, 5.0}) program.cones.push_back({kFirstPoint, {centre, 0, 0}, 1, {}});
    CHECK(solve(program, 1e-6, Halt{}).status != Status::solved);
    program.cones[0].centre.x = std::nan("");
    CHECK(solve(program, 1e-6, Halt{}).status == Status::numerical_error);
}

TEST(a_halt_unwinds_the_solver) {
    Program program = small_program(true);
    program.cones.push_back({kFirstPoint, {}, 1, {1, 0, 0}});
    Halt halt;
    halt.requested = true;
    bool was_halted = false;
    try {
        solve(program, 1e-8, halt);
    } catch (const Halted &) {
        was_halted = true;
    }
    CHECK(was_halted);
}
