"""The two convex steps, against the model that they bound and against plain formulations."""

from dataclasses import replace
from itertools import pairwise

import cvxpy as cp
import numpy as np
import pytest
from builders import random_field, scenario_with
from scipy.optimize import linprog

from uav_collect.planning.control import Control
from uav_collect.planning.paper import conic
from uav_collect.planning.paper.allocation import allocate, promising_links
from uav_collect.planning.paper.clock import delivered_shares, lay_on_clock, one_sensor_a_slot
from uav_collect.planning.paper.flight import UNIT_M, Move
from uav_collect.planning.paper.initialisation import concurrent_links, initial_design
from uav_collect.planning.paper.paths import move_paths, rate_bounds

TOURS = [[0, 1], [2, 3]]


def design_for(initialisation="ic", **changes):
    return initial_design(random_field(4, 2, 3, 250, **changes), TOURS, 30, initialisation)


def test_the_model_is_what_the_check_finds_for_whole_slots():
    design = design_for(radio={"link_margin_db": 2, "path_loss_exponent": 2.2})
    assert delivered_shares(lay_on_clock(design)) == pytest.approx(design.throughputs, rel=3e-3)


@pytest.mark.parametrize("exponent", [1.6, 2.0, 3.1])
def test_the_rate_bound_is_under_the_rate_and_touches_it(exponent):
    design = design_for(radio={"path_loss_exponent": exponent, "gain_at_1m_db": -45})
    move, links = Move(design.flight), np.nonzero(design.shares)
    bound, constraints = rate_bounds(design, move, *links)
    for scale_m, widest_gap in ((0.3, 1e-3), (15, 2)):
        shift = np.random.default_rng(0).normal(0, scale_m / UNIT_M, move.shift.shape)
        cp.Problem(cp.Maximize(cp.sum(bound)), [*constraints, move.shift == shift]).solve(cp.ECOS)
        gap = replace(design, flight=move.result()).rates[links] - bound.value
        assert -1e-5 < gap.min() <= gap.max() < widest_gap


def test_neither_step_lowers_eta():
    design = design_for(fleet={"min_separation_m": 0})
    etas = [design.throughputs.min()]
    for _ in range(2):
        design = allocate(design, promising_links(design), 0, 0, Control())[0]
        etas.append(design.throughputs.min())
        design = move_paths(design, 0, Control())[0]
        etas.append(design.throughputs.min())
    assert np.diff(etas).min() > -1e-3
    assert etas[-1] > 1.05 * etas[0]


def test_with_one_uav_the_allocation_converges_to_the_linear_program():
    design = initial_design(random_field(3, 1, 0, 200, sensor={"energy_j": 0.3}), [[0, 1, 2]], 40, "td")
    worth = design.rates * design.slot_worth
    by_sensor, by_slot = np.tile(np.eye(3), 40), np.kron(np.eye(40), np.ones(3))
    rows = np.c_[np.vstack([-by_sensor * worth.ravel(), by_sensor, by_slot]), [1] * 3 + [0] * 43]
    optimum = -linprog([0] * 120 + [-1], rows, [0] * 3 + [12] * 3 + [1] * 40).fun
    for _ in range(8):
        design = allocate(design, np.ones((40, 3), bool), 0, 0, Control())[0]
    assert design.throughputs.min() == pytest.approx(optimum, rel=3e-3)


def test_the_penalty_drives_a_shared_slot_to_one_sensor():
    design = initial_design(scenario_with([(60, 0), (0, 60)]), [[0, 1]], 20, "td")
    design = replace(design, shares=0.4 * design.shares + 0.3)
    before = design.penalty
    for _ in range(4):
        design = allocate(design, promising_links(design), 2, 0, Control())[0]
    assert design.penalty < 0.1 * before
    assert one_sensor_a_slot(design).penalty == pytest.approx(0, abs=1e-12)


def test_part_slot_bursts_that_fit_side_by_side_do_not_overlap():
    design = design_for()
    bursts = lay_on_clock(replace(design, shares=design.shares * [0.3, 0.3, 0.6, 0.6])).transmissions
    assert len(bursts) == 60
    assert all(one.end_s <= other.start_s + 1e-9 for one, other in pairwise(bursts))


@pytest.mark.parametrize(
    ("xs", "concurrent"), [((-40, 40), 1), ((-250, 250), 2), ((-900, 0, 30), 2), ((-900, 0, 900), 3)]
)
def test_proposition_2_keeps_only_distant_links_together(xs, concurrent):
    scenario = scenario_with([(x, 0) for x in xs], len(xs))
    links = concurrent_links(scenario, scenario.sensor_positions_m, np.arange(len(xs)))
    assert len(links) == concurrent
    assert len(xs) == 2 or 0 in links


@pytest.mark.parametrize(("initialisation", "senders"), [("ic", 2), ("td", 1)])
def test_plain_initialisations(initialisation, senders):
    assert (design_for(initialisation).shares.sum(axis=1) == senders).all()


def test_a_failure_of_ecos_is_reported_and_clarabel_takes_over(monkeypatch):
    monkeypatch.setitem(conic._ECOS_OPTIONS, "max_iters", 1)
    with pytest.warns(conic.SolverFallbackWarning):
        assert move_paths(design_for(), 0, Control())[1] == "CLARABEL"
