"""One thread's search: propose, judge on the coarse grid, and finish the best into valid plans."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from uav_collect.model.limits import MAX_SLOTS
from uav_collect.model.scenario import Scenario
from uav_collect.planning._joint import Draft, StepFailed
from uav_collect.planning.control import Control
from uav_collect.planning.joint.convert import plans_of
from uav_collect.planning.joint.moves import Proposer
from uav_collect.planning.joint.pool import Candidate, Pool
from uav_collect.planning.joint.relaxation import Relaxation
from uav_collect.planning.joint.rounding import round_off

_FINISHING_SHARE = 0.25  # of the time, at most
_HUGE_FIELD = 400  # sensors: there is time for only a few descents, so all go to the best draft
_PROPOSALS = 10  # for each thread at an effort of 1: under a second on a small field
_SMALL_SIZE = 130
_EFFORT_UNDER_LIMITS = 3  # which make for many more local optima
_QUICK_STEPS = 5
_CAUTIONS = (1.0, 1.2, 1.5)
_MOST_COARSE_OVERDRAFT, _MOST_FINE_OVERDRAFT = 0.03, 0.005  # of a battery: what later steps may win back
_HOPELESS_SCORE = 3  # times the duration: far from meeting its constraints
_HOPELESS_CLEARANCE_M = 10.0
_HOPELESS_LENGTH = 1.3  # times the simple plan
_MOST_FAILURES = 4  # to finish a draft, before the first success
_MOST_FAILED_STEPS = 10


class Search:
    def __init__(
        self, scenario: Scenario, proposer: Proposer, pool: Pool, control: Control, rng: np.random.Generator
    ) -> None:
        self._scenario, self._proposer, self._pool, self._control, self._rng = (
            scenario,
            proposer,
            pool,
            control,
            rng,
        )
        self._count = len(scenario.sensors)
        self._relaxation = Relaxation(scenario, rng, lambda: control.remaining_s)
        self._finishing_s = self._last_proposal_s = 0.0
        self._failed_steps = 0
        # A draft far longer than the simple plan will not beat it, and its slots would be many.
        self._simple_s = control.best.completion_time_s if control.best else math.inf
        self._longest_s = min(
            _HOPELESS_LENGTH * self._simple_s + 10 * scenario.slot_s, MAX_SLOTS * scenario.slot_s
        )
        self.fraction = 0.0  # of a fixed effort

    def quick_plan(self) -> None:
        """One pass from routes to a valid plan. Under a height band, more careful ones if that is poor."""
        for caution in _CAUTIONS[: 1 if self._scenario.fleet.is_level else None]:
            draft = self._proposer.fresh(self._rng, 5 * self._count, typical=True, caution=caution)
            with self._dropping_failures():
                self._relaxation.settle(draft, _QUICK_STEPS if self._count > 100 else 2 * _QUICK_STEPS)
                self._pool.add(draft)
                self._finish(thorough=False)
            if self._pool.finished_s < self._simple_s:
                return

    @contextmanager
    def _dropping_failures(self) -> Iterator[None]:
        """A step that fails costs its draft. If many do, something is wrong with the whole problem."""
        try:
            yield
        except StepFailed:
            self._failed_steps += 1
            if self._failed_steps > _MOST_FAILED_STEPS:
                raise

    def search_with_effort(self, effort: float) -> None:
        """A fixed amount of work, so that a seed gives one plan."""
        while not len(self._pool):
            self._propose(0)
        # Fewer proposals where each costs more, but not so few that large fields take no longer than small.
        size = (
            len(self._pool.parent(self._rng, 1).coarse.bin_edges) * len(self._scenario.uavs) + 2 * self._count
        )
        scenario = self._scenario
        has_limits = scenario.no_fly or scenario.fence or scenario.radio.min_sinr > 0
        if has_limits or any(limits.max_accel_mps2 for limits in scenario.vehicles):
            effort *= _EFFORT_UNDER_LIMITS
        proposals = round(effort * _PROPOSALS * min((_SMALL_SIZE / size) ** 0.6, 1))
        finishes = math.ceil(effort / 2)
        for done in range(proposals):
            self.fraction = (1 - _FINISHING_SHARE) * done / proposals
            self._propose(done / proposals)
        for done in range(finishes + _MOST_FAILURES):
            if done >= finishes and self._pool.finished_s < math.inf:
                break
            self.fraction = 1 - _FINISHING_SHARE * max(1 - done / finishes, 0)
            self._finish(thorough=True)

    def search_until_limit(self, limit_s: float) -> None:
        """Searches until only the time to finish is left, or until nothing better has turned up for long."""
        control, pool = self._control, self._pool
        patience = 5 + 55 * self._count
        while not len(pool) or pool.since_progress < patience:
            reserve_s = max(min(_FINISHING_SHARE * limit_s, 8 * pool.finish_cost_s), 1.5 * pool.finish_cost_s)
            if len(pool) and control.remaining_s < reserve_s + min(self._last_proposal_s, 0.5 * reserve_s):
                break
            self._propose(max(control.elapsed_s / limit_s, pool.since_progress / patience))
            # Whoever stops us early should get most of what has been found.
            gain = 1 - pool.best_score / pool.finished_score
            is_due = gain > 0.005 and control.remaining_s > 1.5 * reserve_s
            if is_due and self._finishing_s + pool.finish_cost_s < (0.1 + 5 * gain) * control.elapsed_s:
                self._finish(thorough=False)
        for _ in range(3 * len(pool)):
            self._finish(thorough=True)

    def _propose(self, progress: float) -> None:
        began, pool, rng = time.monotonic(), self._pool, self._rng
        pool.since_progress += 1
        is_huge = self._count >= _HUGE_FIELD
        fresh_odds = 0 if is_huge else 0.8 if progress < 0.35 else 0.15
        if not len(pool) or not self._count or rng.random() < fresh_odds:
            to_beat_s = pool.best_score * 1.01
            is_stuck = len(pool) and pool.finished_s == math.inf and pool.parent(rng, 1).coarse.overdraft > 0
            caution = rng.uniform(1, _CAUTIONS[-1]) if is_stuck else 1.0
            draft = self._proposer.fresh(
                rng, self._route_iterations(), typical=not len(pool), caution=caution
            )
        else:
            parent = pool.parent(rng, 1 if is_huge else 0.3 if progress < 0.5 else 0.5)
            to_beat_s = parent.score * 1.002
            draft = self._proposer.changed(parent.coarse, rng, self._route_iterations() // 4)
        with self._dropping_failures():
            if self._relaxation.settle(draft, 12 + self._count // 40, to_beat_s):
                pool.add(draft)
        self._last_proposal_s = time.monotonic() - began

    def _route_iterations(self) -> int:
        if len(self._scenario.uavs) == 1:
            return min(self._count**2 // 2, 100 * self._count)
        return min(self._count**2 // 4, 150 * self._count, 150_000)

    def _finish(self, *, thorough: bool) -> None:
        began, pool = time.monotonic(), self._pool
        with self._dropping_failures():
            self._refine_and_round(pool.next_to_finish(), thorough)
        self._finishing_s += time.monotonic() - began
        pool.finish_cost_s = max(pool.finish_cost_s, time.monotonic() - began)

    def _refine_and_round(self, candidate: Candidate, thorough: bool) -> None:
        pool = self._pool
        if candidate.coarse.overdraft > _MOST_COARSE_OVERDRAFT or candidate.coarse.duration > self._longest_s:
            return
        refined = candidate.fine  # read once: the other thread may set it
        fine = self._copy(refined or candidate.coarse)
        if refined is None:
            self._relaxation.to_fine_grid(fine)
        self._relaxation.refine(fine, 10 if thorough else 2)
        pool.refined(candidate, fine)
        draft = self._copy(fine)
        if (
            not self._is_hopeless(fine)
            and pool.may_improve(fine)
            and round_off(draft, self._scenario.slot_s, pool.finished_s, 6 if thorough else 2)
            and any(
                self._control.offer(plan, even_if_longer=True) for plan in plans_of(self._scenario, draft)
            )
        ):
            pool.finished(fine, draft)

    def _is_hopeless(self, fine: Draft) -> bool:
        scenario, fleet = self._scenario, self._scenario.fleet
        most_m = math.inf if fleet.is_level else max(fleet.planned_separation_m, _HOPELESS_CLEARANCE_M)
        return (
            fine.overdraft > _MOST_FINE_OVERDRAFT
            or fine.clearance_violation > most_m
            or fine.score > _HOPELESS_SCORE * fine.duration + 10 * scenario.slot_s
        )

    def _copy(self, draft: Draft) -> Draft:
        return draft.copy(int(self._rng.integers(2**62)))
