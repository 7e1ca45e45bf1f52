import definition
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import gaussian, outside_scene, random_scenario

import jamopt
from jamopt import link
from jamopt._receivers.linear import mmse


def assert_simulation_confirms(scenario, powers):
    for rates in link.compare(scenario, powers, "ms,mmse-mr", blocks=20_000).values():
        assert np.all(abs(rates.simulated - rates.closed_form) <= 4 * rates.standard_error)
        assert np.all(rates.standard_error < 0.05 * rates.closed_form)


@pytest.mark.parametrize("target", [2, "all"])
@pytest.mark.parametrize("pilots", [3, 5])
@pytest.mark.parametrize("kappa", [0, 0.3])
def test_the_simulation_confirms_the_closed_form(kappa, pilots, target):
    settings = {"user_impairment": kappa, "jammer_impairment": kappa, "pilot_length": pilots}
    scenario = random_scenario(1, 8, target_index=target, **settings)
    assert_simulation_confirms(scenario, scenario.powers(0.2, 0.1))


def test_it_confirms_unequal_powers():
    scenario = random_scenario(2, 8, user_impairment=0.3, target_index="all")
    assert_simulation_confirms(scenario, jamopt.Powers([9, 1, 4], [0.5, 2, 1], 6.0, 2.0))


def test_the_standard_error_is_the_spread_over_seeds():
    scenario = random_scenario(3)
    runs = [
        link.compare(scenario, scenario.powers(0.2, 0.1), "mmse", blocks=1000, seed=seed)["mmse"]
        for seed in range(150)
    ]
    spread = np.std([run.simulated for run in runs], axis=0, ddof=1)
    # A spread from 150 runs is itself uncertain by 6%.
    assert_allclose(np.mean([run.standard_error for run in runs], axis=0), spread, rtol=0.2)


def test_the_receivers_reproduce_outside_values():
    # mmse is from the code of Massive MIMO Networks (emilbjornson/massivemimobook at 4e42949).
    expected = {
        (0, "mmse"): [1.52, 2.84, 0.62],
        (0.1, "mmse"): [1.48, 2.71, 0.61],
        (0, "ms"): [0.9454, 1.5989, 0.4454],
        (0, "mmse-zf"): [0.33, 1.19, 0.03],
        (0, "mmse-zf-blind"): [0.36, 1.22, 0.00],
    }
    for (kappa, name), values in expected.items():
        scenario = outside_scene(user_impairment=kappa, jammer_impairment=kappa)
        rates = link.compare(scenario, scenario.powers(0.015, 0.015), name, blocks=40_000)[name]
        assert_allclose(rates.simulated, values, atol=0.03)


def test_mmse_uses_the_joint_estimate_when_all_pilots_are_attacked():
    scenario = random_scenario(4, 3, 2, target_index="all")
    p_t, p_d, q_t, q_d = powers = scenario.powers(0.1, 0.3)
    R = np.zeros((9, 9), complex)
    for i, block in enumerate([*scenario.users, scenario.jammer]):
        R[3 * i : 3 * i + 3, 3 * i : 3 * i + 3] = block
    S = np.kron(np.sqrt([[2 * p_t, 0, q_t], [0, 2 * p_t, q_t]]), np.eye(3))
    gain = R @ S.T @ np.linalg.inv(S @ R @ S.T + np.eye(6))
    y = gaussian(np.random.default_rng(0), 1, 2, 3)
    h, C = (gain @ y.ravel()).reshape(3, 3), R - gain @ S @ R
    Z = np.eye(3) + sum(
        d * (np.outer(h[i], h[i].conj()) + C[3 * i : 3 * i + 3, 3 * i : 3 * i + 3])
        for i, d in enumerate((p_d, p_d, q_d))
    )
    assert_allclose(mmse(scenario, powers).combine(y)[0], np.linalg.solve(Z, h[:2].T).T, rtol=1e-9)


@pytest.mark.parametrize("kappa", [0, 0.3])
def test_detected_symbols_are_unbiased_and_have_the_promised_sinr(kappa):
    scenario = random_scenario(5, 8, user_impairment=kappa, jammer_impairment=kappa, pilot_length=4)
    blocks = link.record(
        scenario, scenario.powers(0.2, 0.1), 30_000, data_samples=2, symbols="qpsk"
    )
    detected = link.Receiver.design(scenario, 0.2, 0.1).detect(blocks.pilot, blocks.data)
    for per_block, expected in (
        ((detected * blocks.symbols.conj()).real.mean(2), 1),
        ((abs(detected - blocks.symbols) ** 2).mean(2), 1 / definition.sinr(scenario, 0.2, 0.1)),
    ):
        error = per_block.std(0) / np.sqrt(len(per_block))
        assert np.all(abs(per_block.mean(0) - expected) <= 4 * error)


def test_a_receiver_takes_one_block_other_pilots_and_another_noise_level():
    scenario, rng = random_scenario(0), np.random.default_rng(0)
    pilot, data = gaussian(rng, 4, 3), gaussian(rng, 4, 7)
    receiver = link.Receiver.design(scenario, 0.2, 0.1, pilots=np.eye(3), noise_power=1e-10)
    expected = [(A @ pilot[:, k]).conj() @ data for k, A in enumerate(receiver.estimators)]
    assert_allclose(receiver.detect(1e-5 * pilot, 1e-5 * data), expected)
    with pytest.raises(jamopt.InputError, match=r"\(\.\.\., 4, 3\)"):
        receiver.detect(pilot.T, data)
    with pytest.raises(jamopt.InputError, match="orthonormal"):
        link.Receiver.design(scenario, 0.2, 0.1, pilots=np.ones((3, 3)))


def test_the_simulator_is_seeded_and_its_chunks_do_not_grow():
    scenario = random_scenario(0)
    powers = scenario.powers(0.2, 0.1)
    first, again = (next(link.simulate(scenario, powers, n, seed=3)) for n in (10**5, 10**12))
    assert_array_equal(first.data, again.data)
    assert len(first.data) < 10**4


@pytest.mark.parametrize(
    ("users", "words"),
    [
        ([np.eye(2)] * 3, "as many antennas"),
        ([np.ones((4, 4))] * 3, "too few directions"),
        ([np.eye(4), np.zeros((4, 4)), np.eye(4)], "user 2"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*has no channel, and its SINR")
def test_zero_forcing_says_when_it_cannot_work(users, words):
    scenario = jamopt.Scenario(users, np.eye(len(users[0])), 0, 1, 1)
    with pytest.raises(jamopt.InputError, match=words):
        jamopt.compare(scenario, "mmse-zf", blocks=50)
    with pytest.warns(jamopt.JamoptWarning, match="is left out"):
        result = jamopt.compare(scenario, blocks=50)
    assert result.receivers["mmse-zf"] == (None, None, None)
    assert np.isfinite([result.receivers[name].simulated for name in ("ms", "mmse")]).all()
