import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import covariance, gaussian, random_scenario

import jamopt

EYE = np.eye(3)
VALID = {"users": [EYE, EYE], "jammer": EYE, "target_index": 0, "power": 1, "jammer_power": 1}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"users": EYE}, r"\(K, M, M\)"),
        ({"users": [EYE, np.eye(2)]}, "differ in size"),
        ({"users": "R.npy"}, "array of numbers"),
        ({"jammer": np.eye(4)}, r"3 antennas.*\(4, 4\)"),
        ({"jammer": np.diag([1, 1, -0.001])}, "jammer has the negative eigenvalue -0.001"),
        ({"users": [EYE, np.triu(EYE + 1)]}, "user 2 is not Hermitian"),
        ({"users": [EYE, np.diag([1, np.nan, 1])]}, "user 2 has a NaN.*row 2"),
        ({"jammer": 1e200 * EYE}, "noise_db"),
        ({"target_index": 2}, "target_index.*from 0 to 1"),
        ({"target_index": True}, "target_index"),
        ({"target_index": "al"}, "Did you mean all"),
        ({"pilot_length": 1}, "2 users need as many pilots"),
        ({"pilot_length": 200}, "room for data"),
        ({"block_length": 20.5}, "whole number"),
        ({"power": -5}, "linear"),
        ({"power": 10**400}, "linear"),
        ({"jammer_power": np.inf}, "jammer_power"),
        ({"user_impairment": 1.1}, "user_impairment"),
        ({"peak_power": 0.5}, "below the average"),
        ({"users": np.broadcast_to(EYE, (2000, 3, 3))}, "limit of 1024"),
    ],
)
def test_bad_input_names_its_cause(change, words):
    with pytest.raises(jamopt.InputError, match=words) as caught:
        jamopt.Scenario(**VALID | change)
    assert isinstance(caught.value, ValueError)
    assert isinstance(caught.value, jamopt.JamoptError)


def test_a_scenario_is_frozen_and_owns_its_matrices():
    given = covariance(np.random.default_rng(0), 3)
    kept = given.copy()
    scenario = jamopt.Scenario(**VALID | {"jammer": given})
    given[:] = 0
    assert_allclose(scenario.jammer, kept, rtol=1e-15, atol=1e-16)
    with pytest.raises(dataclasses.FrozenInstanceError):
        scenario.power = 2
    with pytest.raises(ValueError, match="read-only"):
        scenario.users[0, 0, 0] = 2
    assert_array_equal(pickle.loads(pickle.dumps(scenario)).users, scenario.users)


def test_replace_checks_what_it_changes():
    scenario = random_scenario(0)
    assert scenario.replace(power=2).users is scenario.users
    assert (scenario.replace(power=2).power, scenario.power) == (2, 3)
    assert dataclasses.replace(scenario, power=2).power == 2
    for change in ({"power": -1}, {"powr": 1}, {"Power": 100}, {"jammer": -scenario.jammer}):
        with pytest.raises(jamopt.InputError):
            scenario.replace(**change)


def test_shares_spend_the_budget_and_their_limits_meet_the_peak():
    scenario = random_scenario(0, peak_power=3.02, jammer_peak_power=40.0)
    powers = scenario.powers(0.3, 0.8)
    assert 3 * powers.user_pilot + 197 * powers.user_data == pytest.approx(200 * 3)
    assert 3 * powers.jammer_pilot == pytest.approx(0.8 * 200 * 10)
    assert scenario.powers(scenario.phi_interval.low, 0).user_data == pytest.approx(3.02)
    assert scenario.powers(0, scenario.zeta_interval.high).jammer_pilot == pytest.approx(40)


def test_rounding_is_repaired_and_mentioned_only_if_it_matters():
    rng = np.random.default_rng(0)
    exact = covariance(rng, 3, rank=1)
    rounded = exact - 1e-7 * EYE + 1e-8 * gaussian(rng, 3, 3)
    repaired = jamopt.Scenario(**VALID | {"jammer": rounded}).jammer
    assert_array_equal(repaired, repaired.conj().T)
    assert np.linalg.eigvalsh(repaired)[0] > -1e-15
    assert_allclose(repaired, exact, atol=1e-6)
    with pytest.warns(jamopt.JamoptWarning, match="jammer.*repaired"):
        jamopt.Scenario(**VALID | {"jammer": rounded, "jammer_power": 1e4})


@pytest.mark.parametrize(
    ("users", "words"),
    [
        ([1e-7 * EYE] * 2, "noise_db"),
        ([EYE, 1e9 * EYE], "user 2.*90 dB"),
        ([EYE, 0 * EYE], "user 2"),
    ],
)
def test_likely_mistakes_warn_at_the_callers_line(users, words):
    with pytest.warns(jamopt.JamoptWarning, match=words) as caught:
        jamopt.Scenario(**VALID | {"users": users})
    assert caught[0].filename == __file__
