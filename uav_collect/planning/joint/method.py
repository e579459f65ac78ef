"""The methods built on the joint optimiser. Two workers search while the caller's thread keeps watch."""

from __future__ import annotations

import logging
import threading
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from uav_collect.model.errors import NoPlanError
from uav_collect.model.scenario import Scenario
from uav_collect.planning._joint import Access, Halted
from uav_collect.planning.control import Control
from uav_collect.planning.joint.convert import native_problem
from uav_collect.planning.joint.moves import Proposer
from uav_collect.planning.joint.pool import Pool
from uav_collect.planning.joint.search import Worker

_WORKERS = 2  # fixed, since the plan for a seed must not depend on the machine
_WATCH_PERIOD_S = 0.02


def plan_joint(scenario: Scenario, seed: int, control: Control) -> None:
    """Any set of senders may share the air."""
    _plan(scenario, Access.any, seed, control)


def plan_time_division(scenario: Scenario, seed: int, control: Control) -> None:
    """One sender at a time."""
    _plan(scenario, Access.one_at_a_time, seed, control)


def plan_concurrent(scenario: Scenario, seed: int, control: Control) -> None:
    """Whenever one UAV receives, all that have sensors do."""
    _plan(scenario, Access.all_at_once, seed, control)
    if control.best is None and not control.stop_reason():
        limit = "each sensor's energy_j" if scenario.radio.min_sinr_db is None else "radio.min_sinr_db"
        raise NoPlanError(
            f"the method ic found no valid plan: with every UAV receiving at once, interference is likely "
            f"too strong for {limit}. Use fewer UAVs, or the method joint"
        )


def _plan(scenario: Scenario, access: Access, seed: int, control: Control) -> None:
    problem, stopping = native_problem(scenario, access), threading.Event()
    proposer = Proposer(scenario, problem, access, stopping.is_set)
    limit_s, shared = control.time_limit_s, Pool()
    workers = [
        Worker(
            scenario, proposer, shared if limit_s else Pool(), control, np.random.default_rng([seed, index])
        )
        for index in range(_WORKERS if limit_s or control.effort else 1)
    ]

    def work(worker: Worker) -> None:
        try:
            if worker is workers[0]:
                worker.quick_plan()
            if limit_s:
                worker.search_until_limit(limit_s)
            elif control.effort:
                worker.search_with_effort(control.effort)
        except Halted:
            pass
        except Exception as error:  # whatever it is, the best valid plan must not be lost to it
            logging.getLogger(__name__).warning("the solver failed, and keeps its last valid plan: %r", error)
            control.solver_failed = True

    with ThreadPoolExecutor(len(workers), "planner") as executor:
        running = [executor.submit(work, worker) for worker in workers]
        try:
            while not control.stop_reason() and wait(running, _WATCH_PERIOD_S).not_done:
                control.report("searching", min(worker.fraction for worker in workers))
        finally:
            stopping.set()
            problem.halt()
