// Makes a large program's Newton system sparse. Along one path every shared row is coupled to every other,
// and at one moment so are all paths, which together would fill the matrix. So paths are cut into pieces, one
// for each window of time, with copies of the control points at the cuts. Equations tie the copies together.
// A row then meets only the rows and ties of its own windows.
#pragma once
#include "conic/program.hpp"

namespace uav_collect::conic {

struct Windows {
    // A small program has one window, and its pieces are its paths. `axes` is 2 or 3.
    Windows(const Program &program, int axes);

    // Two forms on the pieces' controls, whose sum must be zero on each axis.
    using Tie = std::array<Form, 2>;

    std::vector<Path> pieces;
    std::vector<int> control_of;    // (the program's controls,) among the pieces' controls
    std::vector<int> piece_of;      // (the pieces' controls,)
    std::vector<double> stiffness;  // the same
    std::vector<Tie> ties;

    // The matrix has the shared rows, and then a row for each tie and axis. They stand in order of time.
    std::vector<int> place_of;       // (rows,)
    std::vector<int> first_columns;  // (places,) the first place that each is coupled to

private:
    int window_at(double moment) const;
    void cut_paths(const Program &program);
    void tie_pieces(const Program &program);
    void place_rows(const Program &program, int axes);

    std::vector<double> edges_;   // the moments between windows
    std::vector<int> window_of_;  // (pieces,)
    std::vector<int> cuts_;       // the pieces that go on from the one before
};

}  // namespace uav_collect::conic
