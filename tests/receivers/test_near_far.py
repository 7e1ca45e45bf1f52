"""A strong user or jammer takes no digits from the others."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scenes import gaussian, random_scenario, seeds

import jamopt
from jamopt import link
from jamopt._receivers.estimates import channel_estimates
from jamopt.errors import collected_warnings

SPREAD = {"block.spreading": True, "block.pilots": 11}


def rates(receiver, keys, blocks=100):
    with collected_warnings():
        scenario = jamopt.load("three-users", keys).scenario
        found = link.compare(scenario, scenario.powers(0.4, 0.05), [receiver], blocks=blocks)
    return found[receiver].simulated


@pytest.mark.parametrize("receiver", ["mmse-irc", "nulling", "mmse"])
@pytest.mark.parametrize("power_db", [80, 95])
def test_a_strong_user_changes_nothing_for_the_others(receiver, power_db):
    moderate = rates(receiver, SPREAD | {"users.power_db": [5, 45, 5]})
    strong = rates(receiver, SPREAD | {"users.power_db": [5, power_db, 5]})
    # The same blocks, on which the strong user fills a few more of its faint directions.
    assert_allclose(strong[[0, 2]], moderate[[0, 2]], atol=0.03)
    gain = (power_db - 45) / 10 * np.log2(10) * 189 / 200
    assert strong[1] == pytest.approx(moderate[1] + gain, abs=0.05)


@pytest.mark.parametrize("receiver", ["mmse-irc", "nulling", "mmse"])
def test_nor_does_one_that_shares_a_pilot(receiver):
    keys = SPREAD | {"users.pilot": [1, 2, 2], "array.antennas": 32}
    moderate = rates(receiver, keys | {"users.power_db": [5, 5, 45]})
    strong = rates(receiver, keys | {"users.power_db": [5, 5, 80]})
    assert strong[0] > 0.9 * moderate[0]


def test_mmse_keeps_its_digits_under_two_strong_jammers_on_one_pilot():
    keys = {"array.antennas": 32, "jammer.count": 2, "jammer.target": 2}
    found = [rates("mmse", keys | {"jammer.power_db": db})[2] for db in (80, 90, 100)]
    assert np.all(np.diff(found) > -0.3)


@given(seeds, st.floats(0, 100), st.booleans())
def test_mmse_is_never_worse_than_zero_forcing(seed, near_far_db, spreading):
    powers = [1.0, 10 ** (near_far_db / 10), 3.0]
    with collected_warnings():
        scenario = random_scenario(seed, antennas=6, power=powers, spreading=spreading)
        found = link.compare(scenario, scenario.powers(0.1, 0.1), "mmse,mmse-zf", blocks=400)
    mmse, forcing = found.values()
    assert np.all(mmse.simulated > forcing.simulated - 2 * forcing.standard_error)


@pytest.mark.parametrize("strong", [1e2, 1e11])
def test_the_errors_of_two_users_on_one_pilot_are_those_of_their_common_eigenvectors(strong):
    basis = np.linalg.qr(gaussian(np.random.default_rng(0), 5, 5))[0]
    values = np.array([[3, 1, 1e-3, 0, 0], [1, 0, 2, 1, 0]])
    R = basis * values[:, None] @ basis.conj().T
    table = jamopt.Scenario(R, np.eye(5), 0, 1.0, 1.0, pilot_indices=[0, 0]).transmitters
    aimed = np.array([strong, 10])
    errors = channel_estimates(table, aimed, np.zeros((1, 2)), np.array([0, 0])).errors
    heard = aimed[:, None] * values
    exact = values * (1 + heard[::-1]) / (1 + heard.sum(axis=0))
    expected = (basis * exact[:, None] @ basis.conj().T)[:, None]
    # In units of the noise, at data powers like the pilots'.
    assert np.all(aimed * abs(errors - expected).max(axis=(1, 2, 3)) < 1e-13 * strong)


@pytest.mark.parametrize("receiver", ["mmse-irc", "nulling", "mmse"])
def test_past_double_precision_it_says_so(receiver):
    with collected_warnings() as warnings:
        near = jamopt.load("three-users", SPREAD | {"users.power_db": [5, 95, 5]}).scenario
        link.detector(receiver, near, near.powers(0.1, 0.1))
        for key in ({"users.power_db": [5, 135, 5]}, {"jammer.power_db": 170}):
            far = jamopt.load("three-users", SPREAD | key).scenario
            with pytest.raises(jamopt.InputError, match="Rounding decides"):
                link.detector(receiver, far, far.powers(0.1, 0.1))
    assert any("Rounding can change" in message for message in warnings)


@pytest.mark.parametrize("name", ["r.npz", "r.mat"])
def test_a_saved_receiver_keeps_those_digits(here, name):
    with collected_warnings():
        keys = SPREAD | {"users.power_db": [5, 95, 5], "receiver.name": "mmse-irc"}
        problem = jamopt.load("three-users", keys)
        receiver = link.Receiver.design(problem, 0.1, 0.1)
    receiver.save(name)
    blocks = link.record(problem.scenario, receiver.powers, 20, data_samples=50)
    estimates = link.Receiver.load(name).detect(blocks.pilot, blocks.data)
    assert np.mean(abs(estimates - blocks.symbols)[:, 2] ** 2) < 0.01
