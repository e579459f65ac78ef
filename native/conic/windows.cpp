#include "conic/windows.hpp"

#include <numeric>

namespace uav_collect::conic {

namespace {

constexpr int kOverlap = 2;  // controls: a form reaches this far past its first
constexpr int kLeastControls = 3;
// A window's cost is the cube of its rows and ties, so it pays to have a few rows for each tie.
constexpr int kRowsPerTie = 2, kLeastRows = 60, kLeastWindows = 4;

}  // namespace

Windows::Windows(const Program &program, int axes) {
    const int rows_each = std::max(kRowsPerTie * axes * int(program.paths.size()), kLeastRows);
    const std::size_t count = program.shared_rows.size() / rows_each;
    if (count >= kLeastWindows && !program.moments.empty()) {
        std::vector<double> moments = program.moments;
        std::sort(moments.begin(), moments.end());
        for (std::size_t i = 1; i < count; ++i) edges_.push_back(moments[i * moments.size() / count]);
    }
    cut_paths(program);
    tie_pieces(program);
    place_rows(program, axes);
}

int Windows::window_at(double moment) const {
    return int(std::upper_bound(edges_.begin(), edges_.end(), moment) - edges_.begin());
}

void Windows::cut_paths(const Program &program) {
    const auto append = [&](int control) {
        piece_of.push_back(int(pieces.size()) - 1);
        stiffness.push_back(program.stiffness[control]);
        ++pieces.back().controls;
    };
    for (const Path &path : program.paths)
        for (int control = path.first, end = path.first + path.controls; control < end; ++control) {
            const int window = edges_.empty() ? 0 : window_at(program.moments[control]);
            const bool is_cut = control > path.first && window > window_of_.back() &&
                                std::min(pieces.back().controls, end - control) >= kLeastControls;
            if (is_cut) {
                for (int i = 0; i < kOverlap; ++i) append(control + i);
                cuts_.push_back(int(pieces.size()));
            }
            if (is_cut || control == path.first) {
                pieces.push_back({int(piece_of.size()), 0, path.times});
                window_of_.push_back(window);
            }
            control_of.push_back(int(piece_of.size()));
            append(control);
        }
}

// A copy that no form moves needs no tie. On a path of straight legs that is every second one.
void Windows::tie_pieces(const Program &program) {
    if (cuts_.empty()) return;
    std::vector<bool> is_moved(piece_of.size());
    const auto mark = [&](const Form &form) {
        for (int i = 0; i <= kOverlap; ++i)
            if (form.weight[i] != 0) is_moved[control_of[form.at] + i] = true;
    };
    for (const Term &term : program.objective) mark(term.form);
    for (const Cone &cone : program.cones) mark(cone.form);
    for (const auto *group : {&program.shared_rows, &program.local_rows})
        for (const Row &row : *group)
            for (const Term &term : row.terms) mark(term.form);
    for (int piece : cuts_)
        for (int i = 0, first = pieces[piece].first; i < kOverlap; ++i) {
            if (!is_moved[first - kOverlap + i]) continue;
            Tie &tie = ties.emplace_back(Tie{Form{first - kOverlap - 1}, Form{first}});
            tie[0].weight[i + 1] = 1;
            tie[1].weight[i] = -1;
            stiffness[first - kOverlap + i] = stiffness[first + i] /= 2;
        }
}

void Windows::place_rows(const Program &program, int axes) {
    const int shared = int(program.shared_rows.size()), rows = shared + axes * int(ties.size());
    place_of.resize(rows);
    std::iota(place_of.begin(), place_of.end(), 0);
    first_columns.assign(rows, 0);
    if (edges_.empty()) return;

    // Calls `visit(row, group, window)`. The rows of one piece are all coupled, and so are those of one
    // share.
    const auto for_each_member = [&](const auto &visit) {
        const auto on_piece = [&](int row, int control) {
            visit(row, piece_of[control], window_of_[piece_of[control]]);
        };
        for (int row = 0; row < shared; ++row)
            for (const Term &term : program.shared_rows[row].terms)
                if (term.form.movable()) on_piece(row, control_of[term.form.at]);
        for (int row = shared; row < rows; ++row)
            for (const Form &form : ties[(row - shared) / axes]) on_piece(row, form.at);
        int group = int(pieces.size());
        for (const TimeShare &share : program.shares) {
            const int window = window_at(share.moment);
            for (int row : share.rows) visit(row, group, window);
            ++group;
        }
    };
    // By last window, and then by first, since the rows of a panel are stored from the same column.
    std::vector<std::pair<int, int>> keys(rows, {0, -int(edges_.size())});
    for_each_member([&](int row, int, int window) {
        keys[row] = {std::max(keys[row].first, window), std::max(keys[row].second, -window)};
    });
    std::vector<int> order = place_of;
    std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return keys[a] < keys[b]; });
    for (int place = 0; place < rows; ++place) place_of[order[place]] = first_columns[place] = place;

    std::vector<int> first_places(pieces.size() + program.shares.size(), rows);
    for_each_member(
        [&](int row, int group, int) { first_places[group] = std::min(first_places[group], place_of[row]); });
    for_each_member([&](int row, int group, int) {
        first_columns[place_of[row]] = std::min(first_columns[place_of[row]], first_places[group]);
    });
}

}  // namespace uav_collect::conic
