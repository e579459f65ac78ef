"""What `solve` promises whatever the scenario."""

import threading

import pytest
from awkward_scenarios import awkward_outdoors, awkward_scenario
from builders import random_field, scenario_with

from uav_collect import (
    CancelledError,
    InfeasibleError,
    InputError,
    NoPlanError,
    StopReason,
    Uav,
    check_plan,
    solve,
)
from uav_collect.planning.joint import search

FIELD = random_field(8, 2)


def test_a_seed_gives_one_plan():
    first, again, other = (solve(FIELD, seed=seed, effort=0.2) for seed in (3, 3, 4))
    assert first == again
    assert first.id != other.id
    assert first.stop_reason is StopReason.CONVERGED


def test_progress_comes_in_the_callers_thread_and_only_improves():
    seen, threads = [], set()
    plan = solve(
        FIELD, effort=0.3, on_progress=lambda p: (seen.append(p), threads.add(threading.get_ident()))
    )
    times, fractions = [p.best_time_s for p in seen], [p.fraction for p in seen]
    assert threads == {threading.get_ident()}
    assert times == sorted(times, reverse=True)
    assert times[0] > times[-1] == plan.completion_time_s
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1


def test_a_cancel_returns_the_best_plan_so_far_and_ends_the_workers():
    seen, before = [], threading.active_count()
    plan = solve(FIELD, effort=1e4, on_progress=seen.append, is_cancelled=lambda: len(seen) > 3)
    assert plan.stop_reason is StopReason.CANCELLED
    assert check_plan(plan) == []
    assert threading.active_count() == before


def test_a_cancel_before_any_plan_is_an_error():
    with pytest.raises(CancelledError):
        solve(FIELD, is_cancelled=lambda: True)


def test_a_time_limit_is_reported_with_a_valid_plan():
    plan = solve(random_field(60, 4, half_width_m=1000), time_limit_s=0.5)
    assert plan.stop_reason is StopReason.TIME_LIMIT
    assert check_plan(plan) == []


def test_a_solver_failure_falls_back_to_the_last_valid_plan(monkeypatch):
    first = solve(FIELD, effort=0)

    def fail(*_):
        raise RuntimeError("the conic step diverged")

    monkeypatch.setattr(search.Search, "search_with_effort", fail)
    plan = solve(FIELD)
    assert plan.stop_reason is StopReason.SOLVER_FAILURE
    assert plan.id == first.id


def test_the_simple_plan_says_that_it_is_one(monkeypatch):
    assert not solve(FIELD, effort=0).is_simple
    monkeypatch.setattr(search.Search, "quick_plan", lambda _: 1 / 0)
    plan = solve(FIELD, effort=0)
    assert plan.is_simple
    assert plan.stop_reason is StopReason.SOLVER_FAILURE


def test_unreachable_sensors_are_skipped_only_on_request():
    scenario = scenario_with([(300, 0), (30_000, 0)], fleet={"battery_j": 5e4})
    with pytest.raises(InfeasibleError, match="s2"):
        solve(scenario)
    plan = solve(scenario, effort=0, skip_unreachable=True)
    assert [sensor.id for sensor in plan.skipped] == ["s2"]
    assert list(plan.collectors) == [sensor.id for sensor in plan.scenario.sensors] == ["s1"]


def test_a_transit_with_no_sensors_is_planned_under_a_time_limit():
    uavs = [Uav("a", (300, 0), (0, 0), (0, 10)), Uav("b", (0, 300), (10, 0))]
    plan = solve(scenario_with([], uavs, fleet={"max_accel_mps2": 3}), time_limit_s=600)
    assert plan.stop_reason is StopReason.CONVERGED
    assert plan.completion_time_s < 1.2 * plan.lower_bound_s


def test_an_impossible_mission_names_what_binds():
    with pytest.raises(InfeasibleError, match=r"s1.*energy_j"):
        solve(scenario_with([(0, 0)], sensor={"energy_j": 0.1}))


@pytest.mark.parametrize(
    "argument",
    [
        {"method": "best"},
        {"seed": -1},
        {"seed": 1.5},
        {"time_limit_s": 0},
        {"effort": -1},
        {"initialisation": "td"},
    ],
)
def test_a_bad_argument_is_named(argument):
    with pytest.raises(InputError, match=next(iter(argument))):
        solve(FIELD, **argument)


@pytest.mark.parametrize(
    ("draw", "seed"),
    [*((awkward_scenario, seed) for seed in range(30)), *((awkward_outdoors, seed) for seed in range(20))],
)
def test_any_scenario_gives_a_valid_plan_or_a_named_refusal(draw, seed):
    scenario = draw(seed, most_uavs=4, most_sensors=6)
    try:
        plan = solve(scenario, effort=0)
    except NoPlanError as refusal:
        ids = [item.id for item in (*scenario.uavs, *scenario.sensors, *scenario.no_fly)]
        assert any(name in str(refusal) for name in ids)
    else:
        assert check_plan(plan) == []
        assert plan.lower_bound_s <= plan.completion_time_s
        assert plan.stop_reason is StopReason.CONVERGED


def test_the_papers_method_also_says_when_it_returns_the_simple_plan():
    assert solve(scenario_with([], [Uav("u", (0, 0), (300, 0))]), method="paper").is_simple
