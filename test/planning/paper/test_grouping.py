import math
from itertools import permutations

import numpy as np
import pytest
from builders import random_field, scenario_with

from uav_collect.planning.control import Control
from uav_collect.planning.paper.grouping import HoverModel, group_sensors, padded


def test_equation_46_by_hand():
    scenario = scenario_with([(300, 0), (300, 400), (-200, 0)], 2)  # pads at (6, 0) and (-6, 0)
    overhead, far = (0.05 * 10**7.5 / (100**2 + offset**2) for offset in (0, 500))
    together, alone = (40 / math.log2(1 + sinr) for sinr in (overhead / (1 + far), overhead))
    expected = [(294 + 400 + math.hypot(294, 400)) / 25 + together + alone, 2 * 194 / 25 + together]
    assert HoverModel(scenario).times_s(padded([[0, 1], [2]]))[0] == pytest.approx(expected)


@pytest.mark.parametrize("seed", [0, 1])
def test_the_genetic_algorithm_finds_what_enumeration_does(seed):
    scenario = random_field(6, 2, seed)
    model = HoverModel(scenario)
    every = [
        [[*order[:cut], *[-1] * (6 - cut)], [*order[cut:], *[-1] * cut]]
        for order in permutations(range(6))
        for cut in range(7)
    ]
    groupings = group_sensors(scenario, np.random.default_rng(seed), Control())
    assert model.times_s(padded(groupings[0])).max() == pytest.approx(
        model.times_s(np.array(every)).max(1).min()
    )
    assert all(sorted([*one, *other]) == list(range(6)) for one, other in groupings)
