"""Hands a cvxpy problem to ECOS without ever blocking a time limit or a cancel."""

from __future__ import annotations

import signal
import threading
import warnings
from concurrent.futures import Future, wait

import cvxpy as cp

from uav_collect.planning.control import Control

_POLL_S = 0.05
_ECOS_INTERRUPTED = -4
_ECOS_OPTIONS = {"abstol": 1e-5, "reltol": 1e-5, "feastol": 1e-7, "max_iters": 80}
_one_at_a_time = threading.Lock()  # ECOS swaps the process's SIGINT handler while it runs


class Stopped(Exception):
    """The time limit passed, or the caller cancelled."""


class SolverFallbackWarning(UserWarning):
    """ECOS failed on a problem and Clarabel was asked instead."""


def solve_conic(problem: cp.Problem, control: Control) -> str | None:
    """The name of the solver that solved `problem`, or None if none could.

    ECOS has no time limit, so it runs in a thread that is left to finish alone on a stop.
    """
    if control.stop_reason():
        raise Stopped
    result: Future[str | None] = Future()

    def work() -> None:
        try:
            with _one_at_a_time:
                result.set_result(_first_solver_to_succeed(problem))
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    while not wait([result], _POLL_S).done:
        if control.stop_reason():
            raise Stopped
    if (solver := result.result()) == cp.CLARABEL:
        warnings.warn("ECOS failed on a step, which Clarabel solved", SolverFallbackWarning, stacklevel=1)
    return solver


def _first_solver_to_succeed(problem: cp.Problem) -> str | None:
    for solver, options in ((cp.ECOS, _ECOS_OPTIONS), (cp.CLARABEL, {})):
        data, chain, inverse = problem.get_problem_data(solver, ignore_dpp=True, solver_opts=dict(options))
        raw = chain.solve_via_data(problem, data, solver_opts=dict(options))
        if solver == cp.ECOS and raw["info"]["exitFlag"] == _ECOS_INTERRUPTED:
            signal.raise_signal(signal.SIGINT)  # ECOS swallowed the user's Ctrl-C
            return None
        solution = chain.invert(raw, inverse)
        if solution.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            problem.unpack(solution)
            return solver
        if solution.status == cp.INFEASIBLE:
            break
    return None
