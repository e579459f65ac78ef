"""The native step against plain cvxpy formulations."""

import cvxpy as cp
import numpy as np
import pytest
from builders import random_field, scenario_with

from uav_collect import Uav, Zone
from uav_collect.planning._joint import Access
from uav_collect.planning.joint.convert import native_problem
from uav_collect.planning.joint.moves import Proposer

MAST = Zone("mast", ((60, -80), (140, -80), (140, 80), (60, 80)))
MOVING = [Uav("a", (0, 0), (200, 50), (8, 3)), Uav("b", (200, 0), (0, 50))]
CASES = {
    "plain": random_field(4, 2, half_width_m=300),
    "smooth": random_field(3, MOVING, half_width_m=300, fleet={"max_accel_mps2": 3, "min_separation_m": 30}),
    "zone and battery": scenario_with([(250, 0), (0, 200)], no_fly=[MAST], fleet={"battery_j": 9000}),
    "floor and cap": random_field(3, 2, half_width_m=300, radio={"min_sinr_db": 12, "max_rate_bps": 15e6}),
}


def draft_of(scenario, steps):
    proposer = Proposer(scenario, native_problem(scenario, Access.any), Access.any, lambda: False)
    draft = proposer.fresh(np.random.default_rng(0), 50, typical=True)
    for _ in range(steps):
        draft.step(damping=1, tolerance=1e-6, pricing_passes=3, keep_apart=True)
    return draft


def formulate(step):
    """The program as native/joint/program.hpp states it, row by row."""
    moves, time_change = cp.Variable(step["moves"].shape), cp.Variable()
    seconds = cp.Variable(len(step["seconds"]), nonneg=True)

    def form(at, weights, per_time):
        return np.array(weights) @ moves[at : at + 3] + time_change * np.array(per_time)

    def terms(parts):
        if not parts:
            return 0
        forms = cp.vstack([form(*where) for where, _, _ in parts])
        slopes, roots = np.array([part[1] for part in parts]), np.sqrt([[part[2]] * 2 for part in parts])
        return cp.sum(cp.multiply(slopes, forms)) + cp.sum_squares(cp.multiply(roots, forms))

    cost = time_change + step["time_stiffness"] * time_change**2 + terms(step["objective"])
    cost += cp.sum_squares(cp.multiply(np.sqrt(step["stiffness"])[:, None], moves))
    constraints = [
        cp.norm(np.array(centre) + form(*where)) / radius <= 1 + growth / radius * time_change
        for where, centre, radius, growth in step["cones"]
    ]
    usage, first = np.zeros((len(step["rows"]), seconds.size)), 0
    for capacity, growth, stiffness, start, prices, rows, coefficients in step["shares"]:
        constraints.append(capacity + growth * time_change >= 0)
        if start:
            own = slice(first, first := first + len(start))
            usage[rows, own] = np.reshape(coefficients, (len(start), -1)).T
            constraints.append(cp.sum(seconds[own]) <= capacity + growth * time_change)
            cost += np.array(prices) @ seconds[own] + stiffness * cp.sum_squares(seconds[own] - start)
    for (value, per_time, penalty, parts), used in zip(step["rows"], usage, strict=True):
        cost += penalty * cp.pos(value + per_time * time_change + terms(parts) + used @ seconds)
    return cp.Problem(cp.Minimize(cost), constraints), moves, time_change, seconds


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("on_clock", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_the_interior_point_method_reaches_the_optimum_of_its_program(case, on_clock):
    draft = draft_of(CASES[case], steps=6 if on_clock else 1)
    if on_clock:
        draft.collectors = draft.listening()[0].argmax(axis=1).tolist()
        draft.round_to_slots()
    step = draft.describe_step(1e-8)
    problem, moves, time_change, seconds = formulate(step)
    optimum, best_change = problem.solve(solver=cp.CLARABEL), float(time_change.value)
    moves.value, time_change.value, seconds.value = step["moves"], step["time_change"], step["seconds"]

    assert step["converged"]
    assert max(constraint.violation() for constraint in problem.constraints) < 1e-6
    assert problem.objective.value == pytest.approx(optimum, abs=1e-4 * draft.duration)
    assert step["time_change"] == pytest.approx(best_change, abs=1e-3 * draft.duration)


def test_steps_converge_to_the_time_of_a_plain_convex_approximation():
    """One UAV and one sensor, written from the scenario alone with the tangent bound on the rate."""
    scenario = scenario_with([(400, 0)], sensor={"data_bits": 300e6, "energy_j": None})
    draft = draft_of(scenario, steps=40)
    count, gain = len(draft.knots) - 1, 0.05 * 10**7.5 / 100**2  # lengths in units of the height

    def delivered(duration_s):
        offsets = np.full(count, 4.0)
        for _ in range(12):
            path, squared = cp.Variable(count + 1), offsets**2 + 1
            gaps = 4 - (path[:-1] + path[1:]) / 2
            slopes = gain / (squared * (squared + gain))
            limits = [path[0] == 0, path[-1] == 0, cp.abs(cp.diff(path)) <= 0.25 * duration_s / count]
            cp.Problem(cp.Minimize(slopes @ cp.square(gaps)), limits).solve(solver=cp.CLARABEL)
            offsets = gaps.value
        return 3e6 * np.log2(1 + gain / (offsets**2 + 1)).mean() * duration_s / 300e6

    assert delivered(0.998 * draft.duration) < 1 < delivered(1.002 * draft.duration)
