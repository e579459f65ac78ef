"""The link model's range and inverse, against the plain formula."""

from dataclasses import replace

import numpy as np
import pytest
from builders import RADIO

from uav_collect import InputError, RatePoint

CURVE = (RatePoint(5, 3e6), RatePoint(10, 3e6), RatePoint(20, 13e6))
LOSSY = replace(RADIO, path_loss_exponent=2.7, link_margin_db=3)


def test_the_range_leaves_the_margin():
    budget_db = 20 + 105 - 60 - 3 - 8  # 100 mW, the noise, the gain at 1 m, the margin, the SINR
    assert LOSSY.range_m(0.1, 10**0.8) == pytest.approx(10 ** (budget_db / 27))
    assert LOSSY.range_m(0.1, 0) == np.inf


def test_under_a_metre_counts_as_a_metre():
    assert LOSSY.snr(0.1, 0) == LOSSY.snr(0.1, 1)


def test_a_rate_curve_is_linear_in_decibels_and_level_after_its_end():
    radio = replace(RADIO, rate_curve=CURVE)
    assert radio.rate_bps(10 ** (np.array([5, 8, 15, 20, 40]) / 10)) == pytest.approx(
        [3e6, 3e6, 8e6, 13e6, 13e6]
    )
    assert radio.rate_bps(0) == 0
    assert replace(radio, max_rate_bps=5e6).rate_bps(100) == 5e6
    assert [replace(radio, min_sinr_db=db).floor_db for db in (None, 2, 7)] == [5, 5, 7]


@pytest.mark.parametrize("curve", [(), CURVE])
def test_sinr_for_is_the_least_that_gives_a_rate(curve):
    radio, rates = replace(RADIO, rate_curve=curve, max_rate_bps=12e6), np.array([1e6, 3e6, 7e6, 12e6])
    assert radio.rate_bps(radio.sinr_for(rates)) == pytest.approx(rates)
    assert (radio.rate_bps(0.99 * radio.sinr_for(rates)) < rates).all()
    assert list(radio.sinr_for([0, 12.1e6])) == [0, np.inf]


@pytest.mark.parametrize(
    ("point", "words"), [(RatePoint(20, 14e6), "sinr_db"), (RatePoint(25, 1e6), "rate_bps")]
)
def test_a_curve_out_of_order_is_named(point, words):
    with pytest.raises(InputError, match=rf"rate_curve\[#4\].{words}"):
        replace(RADIO, rate_curve=(*CURVE, point))
