"""Nulling's options and its thresholds."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import jamopt
from jamopt import link

KEYS = {"array.antennas": 12, "block.length": 60}


def test_the_problems_own_nulls_reach_every_function():
    problem = jamopt.load("unknown-jammer", KEYS | {"receiver.nulls": 3})
    scenario = problem.scenario
    powers = scenario.powers(0.1, 0.1)
    two = scenario.replace(jammer_antennas=2)
    pilot, data = link.record(two, powers, 5, data_samples=53)[1:3]
    told, default = (link.detector("nulling", scenario, powers, nulls=n) for n in (3, None))
    assert not np.allclose(told(pilot, data), default(pilot, data))
    copied = pickle.loads(pickle.dumps(link.detector("nulling", problem, powers)))
    for detect in (copied, link.Receiver.design(problem, 0.1, 0.1).detect):
        assert_array_equal(detect(pilot, data), told(pilot, data))
    with pytest.raises(jamopt.InputError, match="5 spare pilots"):
        link.compare(jamopt.load("unknown-jammer", {"receiver.nulls": 5}), powers, "nulling")
    with pytest.raises(jamopt.InputError, match="6 spare pilots"):
        link.detector("nulling", scenario.replace(jammer_antennas=6), powers)


@pytest.mark.parametrize(
    "keys",
    [
        {"users.impairment": 0.1},
        {"users.impairment": 0.1, "block.spreading": True, "block.secret_pilots": False},
        {"array.dynamic_range_db": 15},
    ],
)
def test_a_near_users_distortion_or_converter_noise_is_not_taken_for_a_jammer(keys):
    silent = {"jammer.power_db": -np.inf, "block.pilots": 9, "block.secret_pilots": True}
    scenario = jamopt.load("five-users", KEYS | silent | keys).scenario
    rates = link.compare(scenario, scenario.powers(0.2, 0.5), "nulling,mmse", blocks=400)
    nulled, best = (each.simulated[4] for each in rates.values())
    assert nulled == pytest.approx(best, abs=4 * rates["nulling"].standard_error[4] + 0.02 * best)
