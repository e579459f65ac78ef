from dataclasses import replace

import pytest
from builders import BAND, scenario_with
from output_plans import hovering_plan, transit_plan

from uav_collect import Origin, Plan, PowerModel, StopReason, Trajectory
from uav_collect.model.cautions import cautions
from uav_collect.model.plan import SkippedSensor


def test_an_ordinary_plan_has_none():
    assert cautions(replace(hovering_plan(), lower_bound_s=10, stop_reason=StopReason.TIME_LIMIT)) == []


@pytest.mark.parametrize(
    ("reason", "words"),
    [
        (StopReason.TIME_LIMIT, "allow more time"),
        (StopReason.SOLVER_FAILURE, "failed"),
        (StopReason.CONVERGED, "no better"),
    ],
)
def test_the_simple_plan_says_so_with_its_gap(reason, words):
    (caution,) = cautions(replace(hovering_plan(), is_simple=True, lower_bound_s=10, stop_reason=reason))
    assert all(part in caution for part in ("SIMPLE PLAN", words, "75%"))


def test_relief_names_the_highest_sensor():
    def surveyed(*elevations_m, base_m=None):
        plan = hovering_plan(origin=Origin(44, 7, base_m))
        sensors = [
            replace(s, elevation_m=e) for s, e in zip(plan.scenario.sensors, elevations_m, strict=True)
        ]
        return cautions(replace(plan, scenario=replace(plan.scenario, sensors=sensors)))

    assert surveyed(1210, 1213) == surveyed(1210, None) == []
    (caution,) = surveyed(1210, 1735)
    assert all(part in caution for part in ("525 m of relief", "north at 1735 m", "--terrain"))
    assert "213 m of relief" in surveyed(1210, 1213, base_m=1000)[0]


@pytest.mark.parametrize(
    ("minutes", "fleet", "warns"),
    [
        (30, {}, False),
        (44, {}, True),
        (44, {"battery_j": 1e7}, False),
        (70, {"battery_j": 1e7}, True),
        (70, {"battery_j": 1e7, "power": PowerModel(200)}, False),
    ],
)
def test_a_flight_longer_than_a_usual_battery(minutes, fleet, warns):
    plan = transit_plan(Trajectory.straight([0, 60 * minutes], [(0, 0), (900, 0)]), fleet=fleet)
    assert [f"uav1 flies for {minutes} minutes" in caution for caution in cautions(plan)] == [True] * warns


def test_skipped_sensors_are_named():
    assert cautions(replace(hovering_plan(), skipped=[SkippedSensor("far", "why")])) == [
        "far is skipped: why"
    ]


@pytest.mark.parametrize(
    ("aside_m", "height_m", "passes"),
    [(0, 99, "1.0"), (2, 140, "2.0"), (1.2, 98.4, "2.0"), (0, 96, None), (4, 140, None), (0, 0, None)],
)
def test_a_flight_close_over_or_beside_a_mast_is_said(aside_m, height_m, passes):
    scenario = scenario_with([(333, aside_m)], fleet=BAND, sensor={"height_m": height_m})
    path = Trajectory.straight([0, 40, 80], [(0, 0, 100), (1000, 0, 100), (0, 0, 100)])
    said = cautions(Plan(scenario, 80, (path,), ()))
    assert [text.split(", which")[0] for text in said] == [f"uav1 passes {passes} m from s1"] * bool(passes)
