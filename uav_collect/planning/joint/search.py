"""One worker's search: propose, judge on the coarse grid, and finish the best into valid plans."""

from __future__ import annotations

import math
import threading
import time
from dataclasses import dataclass

import numpy as np

from uav_collect.model.scenario import Scenario
from uav_collect.planning._joint import Draft
from uav_collect.planning.control import Control
from uav_collect.planning.joint.convert import plan_of
from uav_collect.planning.joint.moves import Proposer
from uav_collect.planning.joint.relaxation import refine, settle
from uav_collect.planning.joint.rounding import round_off

_POOL_SIZE = 8
_SAME_SCORE = 1e-3  # relative: drafts this close with the same groups are one draft
_FINISHING_SHARE = 0.25  # of the time
STATS = {}


@dataclass
class Candidate:
    coarse: Draft
    score: float
    fine: Draft | None = None
    attempts: int = 0  # to finish it

    @property
    def promise(self) -> float:
        """The time that another attempt to finish it might reach."""
        score = 0.995 * self.score if self.fine is None else self.fine.score
        return score * (1 + 0.002 * self.attempts)


class Pool:
    """The best few coarse drafts that differ. Workers share one only where results need not repeat."""

    def __init__(self) -> None:
        self._candidates: list[Candidate] = []
        self._lock = threading.Lock()
        self.since_progress = 0  # proposals
        self.finished_s = math.inf

    def __len__(self) -> int:
        return len(self._candidates)

    @property
    def best_score(self) -> float:
        return self._candidates[0].score if self._candidates else math.inf

    def add(self, draft: Draft) -> None:
        with self._lock:
            if draft.score < self.best_score * (1 - _SAME_SCORE):
                self.since_progress = 0
            groups = _groups(draft)
            twins = [c for c in self._candidates if abs(c.score / draft.score - 1) < 3 * _SAME_SCORE and _groups(c.coarse) == groups]
            if any(twin.score <= draft.score for twin in twins):
                return
            kept = [c for c in self._candidates if all(c is not twin for twin in twins)]
            self._candidates = sorted([*kept, Candidate(draft, draft.score)], key=lambda c: c.score)[:_POOL_SIZE]

    def parent(self, rng: np.random.Generator, greed: float) -> Candidate:
        candidates = self._candidates
        return candidates[min(rng.geometric(greed), len(candidates)) - 1]

    def next_to_finish(self) -> Candidate:
        with self._lock:
            candidate = min(self._candidates, key=lambda c: c.promise)
            candidate.attempts += 1
            return candidate


def _groups(draft: Draft) -> list[int]:
    """The collectors, renumbered so that swapping two UAVs changes nothing."""
    numbers: dict[int, int] = {}
    return [numbers.setdefault(uav, len(numbers)) for uav in draft.collectors]


class Worker:
    def __init__(self, scenario: Scenario, proposer: Proposer, pool: Pool, control: Control, rng: np.random.Generator) -> None:
        self._scenario, self._proposer, self._pool, self._control, self._rng = scenario, proposer, pool, control, rng
        self._count = len(scenario.sensors)
        self._finishing_s = self._longest_finish_s = self._last_proposal_s = 0.0
        self.fraction = 0.0

    def quick_plan(self) -> None:
        """One pass from routes to a valid plan."""
        self._judge(self._proposer.fresh(self._rng, self._count, typical=True))
        self._finish(thorough=False)

    def search_with_effort(self, effort: float) -> None:
        """A fixed amount of work, so that a seed gives one plan."""
        proposals = round(effort * np.clip(1100 / (self._count + 2) / max(len(self._scenario.uavs) / 3, 1) ** 0.3, 1, 40) * 1.5)
        finishes = math.ceil(effort * (3 if self._count < 100 else 1))
        for done in range(proposals):
            self.fraction = (1 - _FINISHING_SHARE) * done / proposals
            self._propose(done / proposals)
        for done in range(finishes):
            self.fraction = 1 - _FINISHING_SHARE * (1 - done / finishes)
            self._finish(thorough=True)

    def search_until_limit(self, limit_s: float) -> None:
        control, pool = self._control, self._pool
        patience = 300 + 60 * self._count
        finished_score = pool.best_score
        while not len(pool) or pool.since_progress < patience:
            reserve_s = max(min(_FINISHING_SHARE * limit_s, 8 * self._longest_finish_s), 1.8 * self._longest_finish_s)
            if len(pool) and control.remaining_s < reserve_s + self._last_proposal_s:
                break
            self._propose(max(control.elapsed_s / limit_s, pool.since_progress / patience))
            # Whoever stops us early should get most of what has been found.
            affordable = self._finishing_s + self._longest_finish_s < 0.12 * control.elapsed_s
            if not self._finishing_s or (affordable and pool.best_score < 0.995 * finished_score and control.remaining_s > 2 * reserve_s):
                finished_score = pool.best_score
                self._finish(thorough=False)
        for _ in range(4 * _POOL_SIZE):
            self._finish(thorough=True)

    def _propose(self, progress: float) -> None:
        began, pool, rng = time.monotonic(), self._pool, self._rng
        pool.since_progress += 1
        if not len(pool) or rng.random() < (0.8 if progress < 0.25 else 0.15):
            kind, to_beat_s = "fresh", pool.best_score * 1.01
            draft = self._proposer.fresh(rng, self._route_iterations(), typical=not len(pool))
        else:
            parent = pool.parent(rng, 0.3 if progress < 0.5 else 0.5)
            to_beat_s = parent.score * 1.002
            kind, draft = self._proposer.changed(parent.coarse, rng, self._route_iterations() // 4)
        best = pool.best_score
        self._judge(draft, to_beat_s)
        self._last_proposal_s = time.monotonic() - began
        st = STATS.setdefault(str(kind), [0, 0, 0.0]); st[0] += 1; st[1] += pool.best_score < best * 0.9995; st[2] += self._last_proposal_s

    def _route_iterations(self) -> int:
        if len(self._scenario.uavs) == 1:
            return min(self._count**2 // 2, 100 * self._count)
        return min(self._count**2 // 4, 60 * self._count)

    def _judge(self, draft: Draft, to_beat_s: float = math.inf) -> None:
        if settle(self._scenario, draft, self._rng, to_beat_s):
            self._pool.add(draft)

    def _finish(self, *, thorough: bool) -> None:
        began, pool = time.monotonic(), self._pool
        candidate = pool.next_to_finish()
        fine = self._copy(candidate.coarse if candidate.fine is None else candidate.fine)
        refine(self._scenario, fine, 10 if thorough else 3, regrid=candidate.fine is None)
        candidate.fine = fine
        if fine.score < pool.finished_s:
            self._offer(self._copy(fine), thorough)
        self._finishing_s += time.monotonic() - began
        self._longest_finish_s = max(self._longest_finish_s, time.monotonic() - began)
        STATS.setdefault("fin", []).append((round(candidate.score, 2), round(fine.score, 2), round(pool.finished_s, 2), round(self._control.elapsed_s, 1)))

    def _offer(self, draft: Draft, thorough: bool) -> bool:
        if not round_off(draft, self._pool.finished_s, 6 if thorough else 3):
            return False
        if not self._control.offer(plan_of(self._scenario, draft), even_if_longer=True):
            return False
        self._pool.finished_s = min(self._pool.finished_s, draft.duration)
        return True

    def _copy(self, draft: Draft) -> Draft:
        return draft.copy(int(self._rng.integers(2**62)))
