// A step's program, recast for slots that stay full.
#include <utility>

#include "joint/bursts.hpp"

namespace uav_collect::joint {

namespace {

constexpr double kNoRoom = 1e-4;  // of a slot

// The pattern that takes whatever the others leave of a slot, or none where time may be left over.
int filler_of(const Draft &draft, const Bin &bin) {
    if (bin.is_reserved || &bin == &draft.bins.back()) return kNobody;
    const auto is_shorter = [](const Pattern &a, const Pattern &b) { return a.seconds < b.seconds; };
    return int(std::max_element(bin.patterns.begin(), bin.patterns.end(), is_shorter) - bin.patterns.begin());
}

}  // namespace

// The solver knows only seconds from 0 up, and idle time that does nothing. So each pattern's least is moved
// into the rows' constants, and the filler stands in for idle time. A slot with no edge drops out altogether.
conic::Solution solve_for_edges(const Draft &draft, conic::Program &program, double tolerance) {
    struct Slot {
        const Bin *bin;
        int filler;
        double room;
        bool is_fixed;
    };
    std::vector<conic::TimeShare> whole = std::exchange(program.shares, {});
    std::vector<Slot> slots;
    for (const Bin &bin : draft.bins) {
        if (!draft.has_share(bin)) continue;
        const conic::TimeShare &share = whole[slots.size()];
        const int filler = filler_of(draft, bin), width = int(share.rows.size());
        double room = share.capacity;
        for (const Pattern &pattern : bin.patterns) room -= pattern.least_seconds;
        const bool is_fixed =
            filler != kNobody && (bin.patterns.size() == 1 || room < kNoRoom * share.capacity);
        slots.push_back({&bin, filler, room, is_fixed});
        for (int p = 0; p < int(bin.patterns.size()); ++p)
            for (int r = 0; r < width; ++r)
                program.shared_rows[share.rows[r]].value +=
                    share.coefficients[p * width + r] *
                    (bin.patterns[p].least_seconds + (p == filler) * room);
        if (is_fixed) continue;
        conic::TimeShare &open = program.shares.emplace_back(share);
        open.capacity = std::max(room, kNoRoom * share.capacity);
        if (room < 0) {  // the last slot is too short for its burst
            program.cones.push_back({{}, {share.capacity - room, 0, 0}, share.capacity, {1, 0, 0}});
            open.capacity_per_time = 0;
        }
        open.start.clear();
        open.cost.clear();
        open.coefficients.clear();
        for (int p = 0; p < int(bin.patterns.size()); ++p) {
            if (p == filler) continue;
            open.start.push_back(std::max(share.start[p] - bin.patterns[p].least_seconds, 0.0));
            open.cost.push_back(share.cost[p] - (filler == kNobody ? 0 : share.cost[filler]));
            for (int r = 0; r < width; ++r)
                open.coefficients.push_back(share.coefficients[p * width + r] -
                                            (filler == kNobody ? 0 : share.coefficients[filler * width + r]));
        }
    }
    conic::Solution solution = conic::solve(program, tolerance, draft.problem->halt);
    program.shares = std::move(whole);
    const std::vector<double> moved = std::exchange(solution.seconds, {});
    auto next = moved.begin();
    for (Slot &slot : slots) {
        const std::size_t first = solution.seconds.size();
        for (int p = 0; p < int(slot.bin->patterns.size()); ++p) {
            const double extra = slot.is_fixed || p == slot.filler ? 0 : *next++;
            solution.seconds.push_back(slot.bin->patterns[p].least_seconds + extra);
            slot.room -= extra;
        }
        if (slot.filler != kNobody) solution.seconds[first + slot.filler] += std::max(slot.room, 0.0);
    }
    return solution;
}

}  // namespace uav_collect::joint
