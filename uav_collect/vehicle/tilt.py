"""How fast the fleet's clock may run before an aircraft runs out of tilt.

The tilt must give the acceleration and overcome the drag: tilt = acceleration + drag * velocity + bias,
where the bias is the wind's doing. Drag and bias are learnt in flight, and set against the route ahead.
"""

from __future__ import annotations

import numpy as np

from uav_collect.vehicle.course import Course

USABLE_SHARE = 0.85  # of the greatest tilt; the rest is for gusts and feedback
_PERIOD_S = 0.25
_SMOOTHING_S = 1.0
_FIRST_DRAG_PER_S = 0.55  # a draggy airframe's, so that the first seconds err on the slow side
_FIRST_VARIANCES = (0.3**2, 3.0**2, 3.0**2)  # of the drag, and of the bias east and north
_DRIFT_PER_S = (0.01**2, 0.15**2, 0.15**2)
_NOISE = 0.3**2
_AHEAD_S = np.arange(0, 4.5, 0.3)  # route time: the scheduler's lead, and the time that the clock ramps
_RATES = np.arange(5, 51) / 50
_RISE_PER_S = 0.05  # a rising rate is an acceleration too
_IN_USE = 0.1  # of the rate, under the limit


class TiltLimit:
    def __init__(self) -> None:
        self.max_clock_rate = 1.0
        self._estimate = np.array([_FIRST_DRAG_PER_S, 0.0, 0.0])
        self._covariance = np.diag(_FIRST_VARIANCES)
        self._smooth: tuple[complex, complex] | None = None  # tilt and velocity
        self._waited_s = _PERIOD_S

    def observe(self, step_s: float, velocity_mps: complex, tilt_mps2: complex) -> None:
        tilt, velocity = self._smooth or (tilt_mps2, velocity_mps)
        share = step_s / (_SMOOTHING_S + step_s)
        tilt, velocity = tilt + share * (tilt_mps2 - tilt), velocity + share * (velocity_mps - velocity)
        self._smooth, self._waited_s = (tilt, velocity), self._waited_s + step_s
        if self._waited_s >= _PERIOD_S:
            self._learn(velocity, tilt - (velocity_mps - velocity) / _SMOOTHING_S)

    def look_ahead(self, course: Course, time_s: float, rate: float, max_tilt_mps2: float) -> None:
        """Sets `max_clock_rate`, a few times a second. `time_s` and `rate` are the clock's."""
        if self._waited_s < _PERIOD_S:
            return
        velocities = np.array([course.at(time_s + ahead_s).velocity_mps for ahead_s in _AHEAD_S.tolist()])
        accelerations, velocities = np.diff(velocities) / _AHEAD_S[1], (velocities[1:] + velocities[:-1]) / 2
        drag, bias, rates = max(self._estimate[0], 0.0), complex(*self._estimate[1:]), _RATES[:, None]
        needed = np.abs(rates**2 * accelerations + rates * drag * velocities + bias).max(axis=1)
        too_fast = np.flatnonzero(needed > max(USABLE_SHARE * max_tilt_mps2, needed[0]))
        fastest = float(_RATES[too_fast[0] - 1]) if len(too_fast) else 1.0
        # What is learnt in a hold says little of the drag at speed, so only a limit that is in use may rise.
        rise = _RISE_PER_S * self._waited_s * (rate >= self.max_clock_rate - _IN_USE)
        self.max_clock_rate = min(fastest, self.max_clock_rate + rise)
        self._waited_s = 0.0

    def _learn(self, velocity_mps: complex, drag_mps2: complex) -> None:
        """One step of a Kalman filter."""
        model = np.array([[velocity_mps.real, 1, 0], [velocity_mps.imag, 0, 1]])
        covariance = self._covariance + np.diag(_DRIFT_PER_S) * _PERIOD_S
        gain = covariance @ model.T @ np.linalg.inv(model @ covariance @ model.T + _NOISE * np.eye(2))
        self._estimate += gain @ (np.array([drag_mps2.real, drag_mps2.imag]) - model @ self._estimate)
        self._covariance = covariance - gain @ model @ covariance
