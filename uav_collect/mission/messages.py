"""What the scheduler, the UAVs and the sensors say to each other.

Any message may be lost, late or repeated. So each states whole facts and never a change, and the newest wins.
Times are seconds on the clock that all three share (ROS time), except those named `plan_time_s`.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

from uav_collect.mission.clock import Clock
from uav_collect.model.scenario import Scenario
from uav_collect.model.trajectory import Trajectory

Vector = tuple[float, float, float]  # east, north, up


class UavState(IntEnum):
    LANDED = 0
    TAKING_OFF = 1
    FLYING = 2
    HOLDING = 3  # on its own decision: it has no live command
    LANDING = 4
    FAILED = 5


class Phase(IntEnum):
    TAKING_OFF = 1
    COLLECTING = 2
    PAUSED = 3
    RETURNING = 4  # after an abort
    LANDING = 5
    COMPLETE = 6  # landed with all the data
    INCOMPLETE = 7  # ended with data left behind
    ABORTED = 8

    @property
    def is_final(self) -> bool:
        return self >= Phase.COMPLETE


@dataclass(frozen=True)
class TransmitCommand:
    """Transmit to `uav` from `start_s` to `end_s`. It is void if it arrives after `start_s`.

    A sensor answers every command with a report, so one with `end_s == start_s` is a poll.
    """

    mission_id: str
    plan_id: str
    sensor: str
    uav: str
    sent_s: float
    start_s: float
    end_s: float


@dataclass(frozen=True)
class SensorReport:
    """Totals since the mission began."""

    mission_id: str
    plan_id: str  # of the latest command
    sensor: str
    stamp_s: float
    delivered_bits: float  # acknowledged by UAVs
    airtime_s: float
    booked_starts_s: tuple[float, ...]  # `start_s` of each command that it holds and has not finished


@dataclass(frozen=True)
class Route:
    """One UAV's part of a plan. Holding it moves nothing: a `FleetCommand` does."""

    mission_id: str
    plan_id: str
    uav: str
    altitude_m: float
    trajectory: Trajectory


@dataclass(frozen=True)
class FleetCommand:
    """The heartbeat, the same for every UAV. A UAV that it names takes off and follows the clocks."""

    mission_id: str
    sent_s: float
    expires_s: float  # with no newer command, brake from here along the path, and hold
    clocks: tuple[Clock, ...]  # by start; the latest that has begun applies
    flying: tuple[str, ...]  # UAV ids
    landing: tuple[str, ...]  # these land where they are; a UAV in neither list holds


@dataclass(frozen=True)
class UavReport:
    mission_id: str  # empty before its first command
    plan_id: str  # the plan that it follows
    uav: str
    stamp_s: float
    state: UavState
    position_m: Vector
    velocity_mps: Vector
    plan_time_s: float
    held_plan_ids: tuple[str, ...]  # of the routes that it holds
    expires_s: float  # of the newest command that it has


@dataclass(frozen=True)
class SensorStatus:
    id: str
    delivered_share: float  # 0 to 1
    energy_used_j: float
    unserved_reason: str  # empty unless the scheduler has given it up


@dataclass(frozen=True)
class UavStatus:
    id: str
    state: UavState  # as last reported
    dropped_out: bool
    silent_s: float  # since its last report
    tracking_error_m: float


@dataclass(frozen=True)
class MissionStatus:
    mission_id: str
    plan_id: str  # the plan being flown, which a replan changes
    stamp_s: float
    phase: Phase
    note: str  # why the fleet holds or replans; empty when all is well
    elapsed_s: float  # since the plan began, at altitude
    plan_time_s: float
    clock_rate: float  # 1 on time, 0 holding
    delivered_share: float  # of all the data
    replans: int
    uavs: tuple[UavStatus, ...]
    sensors: tuple[SensorStatus, ...]


@dataclass(frozen=True)
class ReplanRequest:
    """Solve `scenario` and give the outcome to `Scheduler.answer`. A newer request replaces it."""

    id: int
    scenario: Scenario
    time_limit_s: float


@dataclass(frozen=True)
class Outbox:
    """What one step of the scheduler wants sent. It repeats whatever needs repeating."""

    fleet: FleetCommand
    routes: tuple[Route, ...]
    transmits: tuple[TransmitCommand, ...]
    replan: ReplanRequest | None
