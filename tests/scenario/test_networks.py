"""The general model: shared pilots, interferers, several jammers, line of sight and sites."""

import itertools
import pickle

import definition
import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from scenes import covariance, gaussian, inner_shares, networks, random_network, shares
from scipy.linalg import block_diag
from scipy.optimize import minimize_scalar

import jamopt
from jamopt import link, ms
from jamopt._attacks import splits as _splits
from jamopt._ms import Form
from jamopt._receivers.linear import mmse

pytestmark = pytest.mark.filterwarnings("ignore:The jammers are assumed")

STORED = "solve three-users --set array.antennas=4 --set users.covariances=R.npy"
STORED += " --set users.line_of_sight="
GRID = np.linspace(0, 1, 21)


@given(networks, shares, shares)
def test_the_fast_form_is_the_definition(scenario, phi, zeta):
    expected = definition.sinr(scenario, phi, zeta)
    assert_allclose(ms.sinr(scenario, phi, zeta), expected, rtol=1e-9)
    best = ms.estimators(scenario, phi, zeta)
    assert_allclose(ms.sinr_of(scenario, scenario.powers(phi, zeta), best), expected, rtol=1e-9)


@given(networks, inner_shares, shares)
def test_any_dense_matrix_gets_the_definitions_sinr(scenario, phi, zeta):
    A = gaussian(np.random.default_rng(0), *scenario.users.shape)
    levels = definition.powers(scenario, phi, zeta)
    expected = [definition.sinr_of(scenario, k, own, *levels) for k, own in enumerate(A)]
    assert_allclose(ms.sinr_of(scenario, scenario.powers(phi, zeta), A), expected, rtol=1e-9)


@given(networks, inner_shares)
def test_the_payoff_is_concave_in_phi_and_convex_in_zeta(scenario, held):
    attacked = list(scenario.attacked)
    along_phi = [definition.sinr(scenario, phi, held)[attacked].min() for phi in GRID]
    assert_allclose(ms.payoff(scenario, GRID, held), along_phi, rtol=1e-8)
    assert np.diff(along_phi, 2).max() <= 1e-10 * max(along_phi)
    along_zeta = np.array([ms.sinr(scenario, held, zeta) for zeta in GRID])
    assert_allclose(ms.payoff(scenario, held, GRID), along_zeta[:, attacked].min(1), rtol=1e-8)
    assert np.diff(along_zeta, 2, axis=0).min() >= -1e-10 * along_zeta.max()


@given(networks, inner_shares, inner_shares)
def test_the_derivatives_are_the_definitions(scenario, phi, zeta):
    scenario, h = scenario.replace(target_index=0), 1e-5
    value, gradient, hessian = ms.derivatives(scenario, phi, zeta)
    for axis, step in enumerate(h * np.eye(2)):
        ends = [np.array([phi, zeta]) + sign * step for sign in (1, -1)]
        slope = np.subtract(*(definition.sinr(scenario, *end)[0] for end in ends)) / (2 * h)
        assert gradient[axis] == pytest.approx(slope, rel=1e-5, abs=1e-6 * value)
        bend = np.subtract(*(ms.derivatives(scenario, *end).gradient for end in ends)) / (2 * h)
        assert_allclose(hessian[axis], bend, rtol=1e-4, atol=1e-5 * value)


@given(networks)
def test_the_saved_receiver_keeps_the_games_value_and_no_phi_gives_more(scenario):
    found = jamopt.solve(scenario)
    assert found.status == "optimal"
    design = link.Receiver.design(scenario, found.phi, found.zeta, user_zetas=found.user_zetas)
    for k, zeta in itertools.product(scenario.attacked, GRID):
        levels = definition.powers(scenario, found.phi, zeta)
        kept = definition.sinr_of(scenario, k, design.estimators[k], *levels)
        assert kept >= found.sinr * (1 - 1e-7)
    for phi in np.clip(found.phi + np.array([-0.02, 0.02]), 0, 1):
        assert jamopt.solve_jammer(scenario, phi).sinr <= found.sinr * (1 + 1e-8)


@pytest.mark.parametrize("seed", range(12))
def test_the_closed_form_is_what_the_simulator_gets(seed):
    scenario = random_network(seed)
    scenario = scenario.replace(target_index=0) if scenario.target_index == "any" else scenario
    rates = link.compare(scenario, scenario.powers(0.3, 0.4), "ms,mmse-mr,mmse", blocks=40_000)
    for found in (rates["ms"], rates["mmse-mr"]):
        assert np.all(abs(found.simulated - found.closed_form) <= 4.5 * found.standard_error)


@pytest.mark.parametrize("seed", range(12))
def test_mmse_uses_the_joint_estimate_of_all_channels(seed):
    scenario = random_network(seed)
    scenario = scenario.replace(target_index="all") if scenario.target_index == "any" else scenario
    everyone, powers = list(definition.senders(scenario)), scenario.powers(0.3, 0.4)
    (p, d), size = scenario.by_transmitter(powers).T, scenario.antennas
    used, kappa = sorted(set(scenario.user_pilots)), np.array([one.kappa for one in everyone])
    aim = np.array([[one.pilot == pilot for one in everyone] for pilot in used], float)
    for j in range(scenario.jammer_count):
        target = np.broadcast_to(scenario.target_index, scenario.jammer_count)[j]
        hit = 1 / len(used) if target == "all" else np.equal(used, scenario.user_pilots[target])
        aim[:, j - scenario.jammer_count] = hit
    R = [one.covariance for one in everyone]
    S = np.kron(np.sqrt(aim * scenario.pilot_length * p * (1 - kappa**2)), np.eye(size))
    noise = np.kron(np.eye(len(used)), np.eye(size) + np.tensordot(p * kappa**2, R, 1))
    R = block_diag(*R)
    gain = R @ S.T @ np.linalg.inv(S @ R @ S.T + noise)
    y = gaussian(np.random.default_rng(0), len(used), size)
    h = (gain @ y.ravel()).reshape(-1, size)
    C = (R - gain @ S @ R).reshape(len(h), size, len(h), size)
    Z = np.eye(size) + np.einsum("i,iaib->ab", d, C) + (h.T * d) @ h.conj()
    projected = y[[used.index(pilot) for pilot in scenario.user_pilots]]
    expected = np.linalg.solve(Z, h[: scenario.user_count].T).T
    assert_allclose(mmse(scenario, powers).combine(projected[None])[0], expected, rtol=1e-7)


@pytest.mark.parametrize("seed", [s for s in range(14) if random_network(s).jammer_count > 1])
def test_split_apart_is_the_worst_of_a_grid_of_splits(seed):
    scenario = random_network(seed)
    found = jamopt.solve(scenario)
    design = link.Receiver.design(scenario, found.phi, found.zeta, user_zetas=found.user_zetas)
    least = min(
        definition.sinr_of(
            scenario, k, design.estimators[k], *definition.powers(scenario, found.phi, zetas)
        )
        for k in scenario.attacked
        for zetas in itertools.product(np.linspace(0, 1, 7), repeat=scenario.jammer_count)
    )
    on_grid = scenario.spectral_efficiency(least)
    assert 0.97 * on_grid <= found.split_apart <= on_grid * (1 + 1e-9)


def test_the_search_for_many_jammers_finds_what_all_faces_give(monkeypatch):
    T, box = np.random.default_rng(0).random((7, 7)) ** 4, [(0.0, 1.0), (0.1, 0.8)] * 3
    exact = _splits.peaks(T, box, 1)[0]
    monkeypatch.setattr(_splits, "MOST_APART", 2)
    assert _splits.peaks(T, box, 1)[0] == pytest.approx(exact, rel=1e-9)


def test_a_loss_to_separate_splits_is_a_warning(run_json):
    found = run_json("solve cell-free")
    assert found["split_apart"]["spectral_efficiency"] < 0.99 * found["spectral_efficiency"]
    assert "split_apart" in found["warnings"][0]
    alone = run_json("solve cell-free --set jammer.power_db=[0,-inf]")
    assert alone["split_apart"]["spectral_efficiency"] == pytest.approx(
        alone["spectral_efficiency"]
    )
    assert alone["warnings"] == []


def test_blocks_are_found_in_dense_matrices_and_change_nothing():
    scenario = jamopt.load("cell-free").scenario
    again = scenario.replace(users=scenario.users, jammer=scenario.jammer)
    assert again.channels.covariance.shape[1:] == (9, 4, 4)
    coupled = scenario.replace(users=scenario.users + 1e-30)
    assert coupled.channels.covariance.shape[1:] == (1, 36, 36)
    assert_allclose(ms.sinr(coupled, 0.3, 0.4), ms.sinr(scenario, 0.3, 0.4), rtol=1e-10)


@pytest.mark.parametrize("snr", [1e6, 1e9])
@pytest.mark.filterwarnings("ignore:Rounding can", "ignore:The SNR per antenna")
def test_the_floor_covers_the_digits_that_a_steady_path_cancels(snr):
    scenario = jamopt.Scenario([[[0]]], [[0]], 0, snr, 0, line_of_sight=[[1]])
    p, d, *_ = scenario.powers(0.5, 0.5)
    exact, form = p * d / (1 + p + d), Form(scenario.transmitters, 0)
    floor = form.rounding_floor(np.full((3, 2), [[0.5], [0.5], [1]]))
    assert abs(ms.sinr(scenario, 0.5, 0.5)[0] / exact - 1) <= 20 * floor <= 1e-12 * snr


def test_a_share_keeps_the_peaks_of_all_who_follow_it():
    limits = {"users.peak_power_db": [30] * 7 + [15], "interferers.peak_power_db": 12}
    scenario = jamopt.load("crowded-cell", limits).scenario
    top = scenario.powers(scenario.phi_interval.high, 0)
    assert top.interferers[0] == pytest.approx(10**1.2)
    own = jamopt.load("crowded-cell", limits | {"interferers.split": "equal-power"}).scenario
    assert own.powers(own.phi_interval.high, 0).user_pilot[7] == pytest.approx(10**1.5)


def test_allocation_keeps_each_users_limits_and_its_promise():
    changes = {"array.antennas": 8, "users.peak_power_db": [12] * 7 + [6]}
    scenario = jamopt.load("crowded-cell", changes).scenario
    found = jamopt.allocate(scenario)
    assert found.spectral_efficiency > 1.05 * found.common_spectral_efficiency
    assert np.all(np.array(found.pilot_powers) <= scenario.peak_power * (1 + 1e-12))
    heard = definition.powers(scenario, jamopt.solve_game(scenario).phi, 0)[4:]
    for k, zeta in enumerate(found.zetas):
        powers = found.powers(scenario, zeta)
        assert_allclose(powers.interferers, heard)
        rate = scenario.spectral_efficiency(definition.best_sinr(scenario, k, *powers, *heard))
        assert rate == pytest.approx(found.user_spectral_efficiencies[k], rel=1e-8)


@pytest.mark.parametrize("name", ["r.npz", "r.mat"])
def test_a_receiver_with_shared_pilots_is_saved_whole_and_detects(name, here):
    problem = jamopt.load("crowded-cell", {"array.antennas": 16, "jammer.target": 3})
    found = jamopt.solve(problem)
    saved, loaded = jamopt.save_receiver(problem, found, name), link.Receiver.load(name)
    assert (loaded.powers, loaded.powers.interferers) == (saved.powers, found.powers.interferers)
    assert pickle.loads(pickle.dumps(loaded.powers)).interferers == found.powers.interferers
    assert jamopt._sources.formats.read_array(name, "format_version") == 2
    blocks = link.record(problem, found.powers, 20_000, symbols="qpsk")
    errors = abs(loaded.detect(blocks.pilot, blocks.data) - blocks.symbols)[..., 0] ** 2
    misses = abs(errors.mean(0) - 1 / np.array(found.user_sinrs))
    assert np.all(misses <= 4.5 * errors.std(0) / np.sqrt(len(errors)))
    assert_array_equal(blocks.projected[:, 0], blocks.projected[:, 4])


def test_the_cone_programme_covers_a_rayleigh_network(run_json):
    assert run_json("solve cell-free --set channel.rician_factor_db=-inf --check")["check"][
        "agrees"
    ]
    assert run_json("solve crowded-cell --set array.antennas=8 --check")["check"]["agrees"]


def test_powers_are_lists_only_where_they_differ(run_json):
    powers = run_json("solve crowded-cell")["powers"]
    assert {name: np.size(level) for name, level in powers.items()} == {
        **dict.fromkeys(["user_pilot", "user_data"], 8),
        **dict.fromkeys(["jammer_pilot", "jammer_data", "interferer_pilot", "interferer_data"], 1),
    }


def test_the_corollaries_hold_with_shared_pilots_and_interferers(run_json):
    sets = "users.pilot=[1,2,1] interferers.count=2 interferers.power_db=5 interferers.pilot=[1,2]"
    options = "".join(f" --set {setting}" for setting in [*sets.split(), "array.antennas=8"])
    assert run_json(f"corollaries high-power-jammer{options}")["verdict"] == "confirmed"


def test_a_map_moves_the_first_jammer_and_avoids_every_site(here):
    table = jamopt.study.jammer_map("cell-free", "m.csv", step_m=50, jobs=1).read()
    points = set(zip(table["x_m"], table["y_m"], strict=True))
    near = set(itertools.product([-100, 0, 100], repeat=2))
    assert points == set(itertools.product(range(-100, 101, 50), repeat=2)) - near
    moved = {"jammer.positions_m": [[table["x_m"][3], table["y_m"][3]], [-30, 70]]}
    assert table["sinr"][3] == pytest.approx(jamopt.solve(jamopt.load("cell-free", moved)).sinr)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve crowded-cell --set users.impairment=[0,0]", "users.impairment has 2 values for 8"),
        ("solve crowded-cell --set interferers.pilot=[1,2,3,5]", "interferers.pilot has pilot 5"),
        ("solve cell-free --set jammer.target=[1,2,3]", "jammer.target has 3 values for 2 jammers"),
        ("solve cell-free --set jammer.target=[1,7]", "jammer.target is 7"),
        ("solve three-users --set block.pilots=2", 'users.pilot = "in-turn"'),
        ("solve three-users --set array.sites_m=[[0,5],[44.4,-83.1]]", "where site 2 stands"),
        ("solve drone-jammer --set channel.model=exponential", "for line arrays"),
        ("solve three-users --set jammer.count=65", "limit of 64"),
        ("solve cell-free --set array.antennas=500", "limit of 4096"),
        (f"{STORED}m.npy", "users.line_of_sight: m.npy: the array is 3 × 5"),
        (f"{STORED}two.npy", "holds 2 transmitters where 3"),
        ("solve three-users --set users.line_of_sight=m.npy", "rician_factor_db"),
        ("corollaries cell-free", "one jammer"),
        ("corollaries drone-jammer", "line of sight"),
        ("compare cell-free --receivers ms-estimated", "jammer.target"),
    ],
)
def test_a_refusal_names_its_cause(line, words, run):
    for name, array in {"R": [np.eye(4)] * 3, "m": np.ones((3, 5)), "two": np.ones((2, 4))}.items():
        np.save(name, array)
    assert words in run(line, 2).stderr


def test_no_spread_without_a_rician_factor_is_a_warning(run_json):
    line = "solve three-users --set channel.angular_spread_deg=0"
    fading = run_json(line)
    assert "rician_factor_db" in fading["warnings"][0]
    assert max(user["sinr"] for user in fading["users"]) < 1
    steady = run_json(f"{line} --set channel.rician_factor_db=inf")
    assert (steady["warnings"], steady["sinr"] > 10) == ([], True)


def test_several_jammers_in_one_file_of_snapshots_are_a_warning(run_json):
    np.save("H.npy", gaussian(np.random.default_rng(0), 2, 4, 4000))
    source = 'jammer.snapshots={file="H.npy",axes=["transmitter","antenna","snapshot"]}'
    line = f"solve three-users --set array.antennas=4 --set '{source}'"
    assert any("2 jammers" in text for text in run_json(line)["warnings"])
    listed = run_json(f"{line} --set jammer.power_db=[5,5]")["warnings"]
    assert not any("2 jammers" in text for text in listed)


@given(networks, inner_shares)
def test_the_weakest_alone_is_that_of_all_users(scenario, phi):
    scenario = scenario.replace(target_index="any")
    expected = jamopt.solve_jammer(scenario, phi).spectral_efficiency
    found = jamopt.jammer.best_attack(scenario, phi, jamopt.solve_game(scenario))[1]
    assert found == pytest.approx(expected, rel=1e-8)


def test_each_of_many_impaired_users_is_reported_at_its_own_worst_split():
    crowd = {
        "users.count": 14,
        "users.impairment": 0.1,
        "array.antennas": 6,
        "jammer.target": "any",
    }
    scenario = jamopt.load("three-users", crowd).scenario
    found = jamopt.solve_game(scenario)
    for k, sinr in enumerate(found.user_sinrs):
        least = minimize_scalar(
            lambda zeta, k=k: definition.best_sinr(
                scenario, k, *definition.powers(scenario, found.phi, zeta)
            ),
            bounds=(0, 1),
            options={"xatol": 1e-9},
        )
        assert sinr == pytest.approx(least.fun, rel=2e-8)


def test_the_weakest_at_another_phi_may_be_another_user():
    scenario = jamopt.load("crowded-cell", {"array.antennas": 16, "channel.seed": 1}).scenario
    saddle, there = jamopt.solve_game(scenario), jamopt.solve_jammer(scenario, 0.001)
    assert there.target != saddle.target
    found = jamopt.jammer.best_attack(scenario, 0.001, saddle)
    assert found == pytest.approx((there.zeta, there.spectral_efficiency))


def test_more_steady_vectors_than_a_block_has_entries():
    rng = np.random.default_rng(0)
    blocks = np.array([[covariance(rng, 2) for _ in range(2)] for _ in range(7)])
    scenario = jamopt.Scenario(
        blocks[:6], blocks[6:], 0, 2.0, 5.0, pilot_length=2, pilot_indices=[0] * 6, sites=2,
        line_of_sight=gaussian(rng, 6, 4), jammer_line_of_sight=gaussian(rng, 1, 4),
    )  # fmt: skip
    expected = definition.sinr(scenario, 0.3, 0.4)
    powers = scenario.powers(0.3, 0.4)
    assert_allclose(ms.sinr(scenario, 0.3, 0.4), expected, rtol=1e-9)
    assert_allclose(ms.sinr_of(scenario, powers, ms.estimators(scenario, 0.3, 0.4)), expected)
