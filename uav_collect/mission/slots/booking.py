"""A burst that has been given out, with what is expected of it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from uav_collect.mission.messages import TransmitCommand


@dataclass(frozen=True)
class BookedLink:
    snr: np.ndarray  # (pieces,) by the radio model
    interference: np.ndarray  # (pieces,) with the gains that have been learnt
    place_m: np.ndarray  # (3,) of the UAV
    speed_mps: float


@dataclass
class Booking:
    """It may be on its way, and counts as spent until a report says otherwise."""

    command: TransmitCommand
    edges_s: np.ndarray  # (pieces + 1,) where other senders start or stop
    rates_bps: np.ndarray  # (pieces,)
    link: BookedLink | None = None  # a journal does not keep it
    confirmed: bool = False

    def between(self, from_s: float, until_s: float) -> np.ndarray:
        """(pieces,) airtime."""
        edges = np.minimum(np.maximum(self.edges_s, from_s), until_s)
        return edges[1:] - edges[:-1]
