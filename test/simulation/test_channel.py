import pytest

from uav_collect.simulation.channel import Channel


def test_it_loses_its_share_and_delays_and_reorders_the_rest():
    channel = Channel(loss=0.2, delay_s=0.5, seed=1)
    for number in range(5000):
        channel.send(number, 0.0)
    early, late = channel.deliver(0.5), channel.deliver(1.0)
    assert (len(early), len(late)) == pytest.approx((2000, 2000), rel=0.07)
    assert early != sorted(early)
    assert channel.deliver(99.0) == []
