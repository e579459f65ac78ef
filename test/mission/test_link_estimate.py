from dataclasses import replace

import numpy as np
import pytest
from builders import RADIO
from mission_runs import MODEM

from uav_collect.mission.slots.link_estimate import LinkEstimate
from uav_collect.simulation.air import decoded_rate_bps

MODEM_RADIO = replace(RADIO, **MODEM)


def rice_gains(random, factor, count):
    return random.noncentral_chisquare(2, 2 * factor, count) / (2 * factor + 2)


@pytest.mark.parametrize(("k_db", "loss_db"), [(None, 0), (10, 0), (5, 0), (None, 3), (12, 2)])
def test_it_learns_the_rate_of_links_that_it_has_not_seen(k_db, loss_db):
    random, link = np.random.default_rng(0), LinkEstimate(MODEM_RADIO)

    def mean_rate_bps(snr, fades):
        gains = np.ones(1) if k_db is None else rice_gains(random, 10 ** (k_db / 10), fades)
        return decoded_rate_bps(MODEM_RADIO, snr * gains * 10 ** (-loss_db / 10)).mean()

    for snr in 10 ** random.uniform(0.8, 2, 200):
        foretold = link.rates_by_hypothesis_bps(np.array([snr]), np.zeros(1))[0]
        link.observe(foretold / 2, mean_rate_bps(snr, 20) / 2, 0.5, 15e6)
    for snr in (15.0, 25.0, 60.0):
        assert link.rate_bps(np.array([snr]), 0.0)[0] == pytest.approx(mean_rate_bps(snr, 50_000), rel=0.06)
    assert link.is_ideal == (k_db is None and not loss_db) == (link.margin_db == 0)
    assert link.margin_db >= loss_db
    assert link.rate_bps(np.array([6.0]), 0.0)[0] == 0  # under the floor
