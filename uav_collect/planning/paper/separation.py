"""The anti-collision constraint (75), made to hold between waypoints too."""

from __future__ import annotations

import cvxpy as cp
import numpy as np
from scipy import sparse

from uav_collect.planning.geometry import angles_of, headings, nearest_shares
from uav_collect.planning.paper.flight import UNIT_M, Move

_WATCHED_M = 60.0  # pairs further than this beyond the separation get no constraint in this step
_SPARE_M = 0.01


def intrusion(move: Move) -> tuple[cp.Expression | float, list[cp.Constraint]]:
    """How far, in `UNIT_M` and summed, near pairs are inside the separation after `move`.

    The whole of a pair's relative motion in a slot is held to one half-plane. First paths may
    cross, so the half-planes are elastic and the caller puts a price on this sum.
    """
    flight = move.flight
    separation, uavs = flight.scenario.fleet.planned_separation_m, flight.knots_m.shape[1]
    if separation == 0 or uavs == 1:
        return 0.0, []
    ones, others = np.triu_indices(uavs, 1)
    hulls = np.stack(flight.hulls_of(flight.knots_m[:, ones] - flight.knots_m[:, others]))
    normals = _normals(hulls[0], hulls[-1])  # (slots, pairs, 2)
    for end in (0, -1):
        normals[end] = _turned_to_admit(normals[end], hulls[end, end], separation)
    room = (hulls * normals).sum(axis=-1) - separation - _SPARE_M  # (corners, slots, pairs)
    slot, pair = np.nonzero(room.min(axis=0) < _WATCHED_M)
    if not len(slot):
        return 0.0, []
    corners = [move.for_every_uav(corner) for corner in flight.hulls_of(move.identity)]
    weights = sparse.vstack([c[slot * uavs + ones[pair]] - c[slot * uavs + others[pair]] for c in corners])
    gain = cp.sum(
        cp.multiply(np.tile(normals[slot, pair], (len(corners), 1)), move.shift_of(weights)), axis=1
    )
    depth = cp.Variable(weights.shape[0], nonneg=True)
    return cp.sum(depth), [room[:, slot, pair].ravel() / UNIT_M + gain + depth >= 0]


def _normals(begin: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Unit vectors to the point of each segment that is nearest the origin; sideways on a head-on course."""
    leg = end - begin
    sideways = leg[..., ::-1] * [1, -1] / np.maximum(np.linalg.norm(leg, axis=-1, keepdims=True), 1e-12)
    nearest = begin + nearest_shares(np.zeros(2), begin, end)[..., None] * leg
    nearest += (np.linalg.norm(nearest, axis=-1, keepdims=True) < 1e-3) * np.add(sideways, [1e-2, 0])
    return nearest / np.linalg.norm(nearest, axis=-1, keepdims=True)


def _turned_to_admit(normals: np.ndarray, fixed: np.ndarray, separation: float) -> np.ndarray:
    """The nearest normals, (pairs, 2), whose half-planes hold the `fixed` offsets between pads."""
    widest = np.arccos(separation / np.maximum(np.hypot(*fixed.T), separation))
    turn = (angles_of(normals) - angles_of(fixed) + np.pi) % (2 * np.pi) - np.pi
    return headings(angles_of(fixed) + np.clip(turn, -widest, widest))
