import definition
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scenes import outside_scene, random_scenario

import jamopt
from jamopt import link
from jamopt.errors import collected_warnings
from jamopt.estimation import Observation, clip_and_pool, subtraction_estimators

RECORDED = """
[channel]
noise_db = -20
[users]
power_db = -20
covariances = "users.npy"
[jammer]
target = 3
[jammer.received]
pilot = { file = "heard.npz", variable = "pilot" }
data = { file = "heard.npz", variable = "data", axes = ["snapshot", "antenna", "snapshot"] }
users_split = 0.2
"""


def estimate(scenario, blocks, data_samples=1, seed=0):
    heard = link.record(
        scenario, scenario.powers(0.2, 0.3), blocks, data_samples=data_samples, seed=seed
    )
    return link.estimate_jammer(scenario, 0.2, heard.projected[:, 2], heard.data)


@pytest.mark.parametrize("target", [2, "all"])
@pytest.mark.parametrize("kappa", [0, 0.3])
def test_both_estimators_are_exact_on_the_true_covariances(kappa, target):
    scenario = random_scenario(
        0, user_impairment=kappa, jammer_impairment=kappa, target_index=target
    )
    powers = scenario.powers(0.2, 0.3)
    B, Q = np.array([definition.covariances(scenario, k, *powers) for k in range(3)]).swapaxes(0, 1)
    found = clip_and_pool(
        scenario, powers, Observation(B[list(scenario.attacked)], Q[0], 10**6, 10**6)
    )
    assert found.zeta == pytest.approx(0.3)
    assert found.scenario.jammer.trace() == pytest.approx(4)
    assert_allclose(
        found.scenario.jammer_power * found.scenario.jammer, 10 * scenario.jammer, atol=1e-9
    )
    matrices = subtraction_estimators(scenario, powers, B, Q[0])
    assert_allclose(
        jamopt.ms.sinr_of(scenario, powers, matrices), jamopt.ms.sinr(scenario, 0.2, 0.3)
    )


def test_subtraction_is_the_papers_formula_on_indefinite_estimates():
    scenario = random_scenario(0, jammer_power=0.1)
    powers = scenario.powers(0.2, 0.3)
    heard = link.record(scenario, powers, 12)
    B = np.einsum("nki,nkj->kij", heard.projected, heard.projected.conj()) / 12
    Q = np.einsum("nil,njl->ij", heard.data, heard.data.conj()) / 12
    S_t = B[2] - np.eye(4) - 3 * powers.user_pilot * scenario.users[2]
    S_d = Q - np.eye(4) - powers.user_data * scenario.users.sum(0)
    C = np.kron(B[2].T, Q) + np.outer(S_t.ravel("F"), S_d.ravel("F").conj())
    expected = np.linalg.solve(C, scenario.users[2].ravel("F"))
    assert_allclose(
        subtraction_estimators(scenario, powers, B, Q)[2].ravel("F"), expected, rtol=1e-8
    )


def test_pooling_beats_subtraction_and_both_improve_with_blocks():
    scenario = outside_scene()
    kept = []
    for blocks in (30, 500):
        rates = link.compare(
            scenario, scenario.powers(0.015, 0.015), estimation_blocks=blocks, blocks=3000
        )
        kept.append([rates[name].closed_form[2] for name in ("ms-subtract", "ms-estimated", "ms")])
        learnt = rates["ms-estimated"]
        assert np.all(abs(learnt.simulated - learnt.closed_form) <= 4 * learnt.standard_error)
    assert np.all(np.diff(kept, axis=1) > 0)
    assert kept[1][1] > max(0.9 * kept[1][2], kept[0][1])
    with pytest.raises(jamopt.InputError, match="at least 16"):
        jamopt.compare(scenario, "ms-subtract", estimation_blocks=10)


@pytest.mark.parametrize(("antennas", "blocks", "samples"), [(1, 50, 1), (8, 20, 1), (16, 300, 10)])
def test_chance_is_not_taken_for_a_jammer(antennas, blocks, samples):
    quiet = random_scenario(0, antennas, jammer_power=0, power=30.0)
    with collected_warnings() as warnings:
        assert sum(estimate(quiet, blocks, samples, seed).detected for seed in range(100)) == 0
        assert estimate(quiet.replace(jammer_power=1000.0), blocks, samples).detected
    assert any("no jammer" in text for text in warnings)
    assert any("only 20 blocks" in text for text in warnings) == (blocks == 20)


def test_solve_goes_from_a_recording_to_a_receiver(here, run_json):
    truth = random_scenario(0, power=1.0)
    heard = link.record(truth, truth.powers(0.2, 0.3), 5000, data_samples=4)
    np.save("users.npy", truth.users)
    np.savez("heard.npz", pilot=0.1 * heard.projected[:, 2], data=0.1 * heard.data)
    (here / "recorded.toml").write_text(RECORDED)

    found = run_json("solve recorded.toml --save receiver.npz")
    assert found["problem"] == "system"
    assert ["prediction" in text for text in found["warnings"]] == [True]
    direct = link.estimate_jammer(truth, 0.2, heard.projected[:, 2], heard.data)
    assert found["sinr"] == pytest.approx(jamopt.solve_system(direct.scenario, direct.zeta).sinr)
    assert found["zeta"] == pytest.approx(0.3, abs=0.02)
    matrices = link.Receiver.load("receiver.npz").estimators
    achieved = jamopt.ms.sinr_of(truth, truth.powers(found["phi"], 0.3), matrices)[2]
    assert achieved > 0.98 * jamopt.solve_system(truth, 0.3).sinr

    heard_power = 0.01 * truth.jammer_power * truth.jammer.trace().real / 4
    assert found["powers"]["jammer_data"] == pytest.approx(heard_power * 0.7 * 200 / 197, rel=0.05)

    louder = run_json("solve recorded.toml --zeta optimal --set jammer.power_db=10")
    assert louder["problem"] == "game"
    assert louder["sinr"] < found["sinr"] / 10
    assert "weaker than the noise" in str(run_json("solve recorded.toml --set channel.noise_db=30"))
