"""What the receiver really gets: held out, fitted, in another problem, and one degree off."""

import definition
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scenes import gaussian, outside_scene, random_network
from scipy.io import savemat

import jamopt
from jamopt import Recording, link
from jamopt._sources import pool
from jamopt.errors import collected_warnings

PROBLEM = """
[users]
power_db = 5
impairment = 0.1
snapshots = {{ file = "{0}", axes = {1}, select = {{ transmitter = "1..2" }} }}
[jammer]
power_db = 10
target = 2
snapshots = {{ file = "{0}", axes = {1}, select = {{ transmitter = 3 }} }}
"""


def heavy_tailed(seed, count, antennas=4):
    """(transmitter, snapshot, antenna), with a gain that swings, so that it is not Rayleigh."""
    rng = np.random.default_rng(seed)
    mixed = gaussian(rng, 3, count, antennas) @ gaussian(rng, 3, antennas, antennas)
    return mixed * rng.choice([0.4, 1.2], (3, count, 1))


def write(here, H, name="H"):
    np.save(f"{name}.npy", H)
    axes = '["transmitter", "snapshot", "antenna"]'
    (here / f"{name}.toml").write_text(PROBLEM.format(f"{name}.npy", axes))
    return f"{name}.toml"


def quietly(function, *arguments):
    with collected_warnings():
        return function(*arguments)


def by_the_definition(scenario, H, phi, zeta, k):
    """The held-out SINR of the model page, from whole arrays."""
    pt, pd, qt, qd = levels = definition.powers(scenario, phi, zeta)
    kappa, tau, gains, totals = scenario.user_impairment**2, scenario.pilot_length, [], []
    e = [pt * (tau * (1 - kappa) * (i == k) + kappa) for i in range(2)] + [tau * qt * (k == 1)]
    for fold in np.array_split(np.arange(H.shape[1]), 5):
        design, judge = (
            scenario.replace(users=R[:2], jammer=R[2])
            for R in (
                definition.pooled(h.swapaxes(1, 2)) for h in (np.delete(H, fold, 1), H[:, fold])
            )
        )
        s, r, C = definition.quadratic_form(design, k, *levels)
        a = np.linalg.solve(C, r)
        A = (a / np.vdot(r, a)).reshape(H.shape[2], -1, order="F")
        B, Q = definition.covariances(judge, k, *levels)
        total = np.trace(A.conj().T @ Q @ A @ B)
        for h, R, weight in zip(
            H[:, fold], [*judge.users, judge.jammer], np.multiply(e, [pd, pd, qd]), strict=True
        ):
            fourth = np.mean(abs(np.einsum("na,ab,nb->n", h.conj(), A, h)) ** 2)
            total += weight * (fourth - np.trace(A.conj().T @ R @ A @ R))
        gains.append(np.vdot(A, judge.users[k]))
        totals.append(total.real)
    signal = s * abs(np.mean(gains)) ** 2
    return signal / (np.mean(totals) - signal)


def test_the_held_out_rate_is_the_definitions(here, run_json, run):
    H = heavy_tailed(0, 53)
    found, scenario = run_json(f"solve {write(here, H)}"), jamopt.load("H.toml").scenario
    expected = [by_the_definition(scenario, H, found["phi"], found["zeta"], k) for k in (0, 1)]
    assert_allclose([user["sinr"] for user in found["held_out"]["users"]], expected, rtol=1e-9)
    rate = found["held_out"]["spectral_efficiency"]
    assert rate == pytest.approx(scenario.spectral_efficiency(expected[1]))
    assert f"{rate:#.5g}" in run("solve H.toml").stdout
    for word in ("held-out", f"{rate:.3g}", f"{found['spectral_efficiency']:.3g}", "too few"):
        assert word in found["warnings"][0]
    run("sweep H.toml --out t.csv --jobs 1")
    assert jamopt.study.read_table("t.csv")["held_out_spectral_efficiency"] == pytest.approx([rate])


def test_snapshots_keep_their_order_through_chunks_of_any_layout(here, monkeypatch):
    H = heavy_tailed(1, 60)
    whole = quietly(jamopt.solve, write(here, H)).held_out
    savemat("H.mat", {"H": H.reshape(3, 6, 10, 4).transpose(1, 3, 0, 2)})
    axes = '["snapshot", "antenna", "transmitter", "snapshot"]'
    (here / "mat.toml").write_text(PROBLEM.format("H.mat", axes))
    monkeypatch.setattr(pool, "BLOCK", 50)
    assert quietly(jamopt.solve, "mat.toml").held_out.sinr == pytest.approx(whole.sinr, rel=1e-7)


def test_a_long_recording_keeps_an_even_subset(monkeypatch):
    monkeypatch.setattr("jamopt.scenario._recording.MOST_KEPT", 100)
    h = np.arange(1.0, 1001)[:, None] * [1, 1j]
    kept = Recording.of(h)
    assert_allclose(kept.snapshots(), h[::11])
    assert_allclose(kept.snapshots([1]), h[209:400:11])
    assert_allclose(kept.covariance([1]), definition.pooled(h[200:400].T[None])[0])


@pytest.mark.parametrize("zeta", [0.2, 0.7])
def test_replay_is_what_the_signals_give_on_the_same_channels(here, zeta):
    H, rng, count = heavy_tailed(2, 40), np.random.default_rng(0), 400_000
    problem = jamopt.load(write(here, H), {"jammer.split": zeta, "users.impairment": 0})
    other = jamopt.load(write(here, H + 0.3 * gaussian(rng, *H.shape), "other"))
    receiver = link.Receiver.design(other, 0.3, 0.5)
    pt, pd, qt, qd = definition.powers(problem.scenario, 0.3, zeta)
    h = np.array([own[rng.integers(40, size=count)] for own in H])
    h = (h * np.exp(2j * np.pi * rng.random((3, count, 1)))).transpose(1, 2, 0)
    sent, x = receiver.pilots.T[[0, 1, 1]] * np.sqrt(2), gaussian(rng, count, 3, 1)
    pilot = h * np.sqrt([pt, pt, qt]) @ sent + gaussian(rng, count, 4, 2)
    detected = receiver.detect(pilot, h * np.sqrt([pd, pd, qd]) @ x + gaussian(rng, count, 4, 1))
    gain = np.mean(detected * x[:, :2].conj(), axis=(0, 2))
    simulated = abs(gain) ** 2 / (np.mean(abs(detected) ** 2, axis=(0, 2)) - abs(gain) ** 2)
    assert_allclose(jamopt.evaluate(problem, receiver).user_sinrs, simulated, rtol=0.03)
    rayleigh = jamopt.ms.sinr_of(problem, problem.scenario.powers(0.3, zeta), receiver.estimators)
    assert np.all(abs(rayleigh / simulated - 1) > 0.1)


@pytest.mark.parametrize(
    ("count", "least", "most"), [(30, 0, 0.5), (100, 0.75, 1.05), (1000, 0.96, 1.02)]
)
def test_the_held_out_rate_tracks_the_true_one(count, least, most):
    """The ratios are to the truth, but for 30 snapshots, which fail, to the closed form."""
    truth, rates = jamopt.load("three-users").scenario, []
    for seed in range(4):
        H = link.record(truth, truth.powers(0.1, 0.1), count, data_samples=0, seed=seed).channels
        recordings = dict(enumerate(map(Recording.of, H.swapaxes(0, 1))))
        R = [each.covariance() for each in recordings.values()]
        problem = jamopt.Problem(truth.replace(users=R[:3], jammer=R[3]), recordings=recordings)
        found = quietly(jamopt.solve, problem)
        receiver = link.Receiver.design(problem, found.phi, found.zeta)
        true = jamopt.evaluate(jamopt.Problem(truth, zeta=found.zeta), receiver)
        rates.append([each.spectral_efficiency for each in (found, true, found.held_out)])
    closed_form, true, held_out = np.mean(rates, axis=0)
    assert closed_form > true
    assert least <= held_out / (closed_form if count == 30 else true) <= most
    assert abs(held_out - true) < abs(closed_form - true)


@pytest.mark.parametrize("sites", [1, 2])
def test_a_fit_finds_the_steady_part(sites):
    # With white scattering the strongest eigenvector is the line of sight itself.
    places = [(0, 0), (0, 40)][:sites]
    model = jamopt.channel.ChannelModel(4, model="uncorrelated", sites_m=places, rician_factor_db=8)
    S, m = model.channel((80, 30), 0)
    truth = jamopt.Scenario([S], S, 0, 1, 0, line_of_sight=[m], sites=sites)
    h = link.record(truth, truth.powers(0.5, 0.5), 40_000, data_samples=0).channels[:, 0]
    scattered, steady = Recording.of(h, fit=True).model(sites=sites)
    assert_allclose(scattered, S, atol=0.1 * abs(S).max())
    for found, true in zip(steady.reshape(sites, -1), m.reshape(sites, -1), strict=True):
        assert abs(np.vdot(found, true)) == pytest.approx(np.vdot(true, true).real, rel=0.01)


def test_steady_channels_bring_the_advice_to_fit_and_gain_from_it(here, run_json):
    rng = np.random.default_rng(0)
    H = gaussian(rng, 3, 1, 4) * np.exp(2j * np.pi * rng.random((3, 300, 1)))
    plain = run_json(f"solve {write(here, H + 0.1 * gaussian(rng, 3, 300, 4))}")
    assert 'line_of_sight = "fit"' in plain["warnings"][0]
    fitted = run_json("solve H.toml --set users.line_of_sight=fit --set jammer.line_of_sight=Fit")
    assert fitted["warnings"] == []
    assert fitted["held_out"]["sinr"] == pytest.approx(fitted["sinr"], rel=0.1)
    assert fitted["held_out"]["sinr"] > plain["held_out"]["sinr"]


def test_without_enough_snapshots_or_memory_it_is_null(here, run_json, monkeypatch):
    assert run_json(f"solve {write(here, heavy_tailed(0, 4))}")["held_out"] is None
    monkeypatch.setenv("JAMOPT_MEMORY_GIB", "1e-5")
    found = run_json(f"solve {write(here, heavy_tailed(0, 500))}")
    assert (found["held_out"], found["status"]) == (None, "optimal")
    assert "held-out rate needs" in found["warnings"][0]
    assert "held_out" not in run_json("solve three-users --set array.antennas=4")


def test_allocate_and_compare_speak_of_the_recording(here, run_json):
    found = run_json(f"allocate {write(here, heavy_tailed(0, 2000))}")
    rates = [user["spectral_efficiency"] for user in found["held_out"]["users"]]
    assert found["held_out"]["spectral_efficiency"] == min(rates) < found["spectral_efficiency"]
    assert "not the recording" in run_json("compare H.toml --blocks 20")["warnings"][0]


@pytest.mark.parametrize("seed", range(8))
def test_a_receiver_gets_in_its_own_problem_what_solve_printed(seed, here):
    scenario = random_network(seed)
    found = jamopt.solve_game(scenario)
    jamopt.save_receiver(scenario, found, "r.mat")
    again = jamopt.evaluate(scenario, "r.mat")
    assert again.sinr == pytest.approx(found.sinr, rel=1e-6)
    if scenario.target_index == "any":
        assert_allclose(again.user_sinrs, found.user_sinrs, rtol=1e-6)


def test_a_receiver_in_another_problem_meets_its_worst_split():
    receiver, other = link.Receiver.design(outside_scene(4), 0.2, 0.3), outside_scene(4, 0.5)
    found, A = jamopt.evaluate(other, receiver), receiver.estimators[2]
    each = [definition.powers(other, 0.2, zeta) for zeta in (found.zeta, *np.linspace(0, 1, 41))]
    at_worst, *rest = (definition.sinr_of(other, 2, A, *levels) for levels in each)
    assert found.sinr == pytest.approx(at_worst)
    assert found.sinr <= min(rest) * (1 + 1e-12)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("array.antennas=6", "for 4 antennas, and the problem has 6"),
        ("users.count=4", "for 3 users, and the problem has 4"),
        ("block.pilots=5", "for 3 pilots, and the problem has 5"),
        ("users.pilot=[1,3,1]", "share their pilots"),
        ("users.peak_power_db=5", "peak_power_db"),
    ],
)
def test_a_receiver_that_does_not_fit_is_refused(run, setting, words):
    run("solve three-users --set array.antennas=4 --save r.npz")
    line = f"evaluate three-users --receiver r.npz --set array.antennas=4 --set {setting}"
    assert words in run(line, 2).stderr


def test_a_receiver_on_its_own_snapshots_is_a_warning(here, run_json):
    run_json(f"solve {write(here, heavy_tailed(0, 50))} --save r.npz")
    assert "very snapshots" in run_json("evaluate H.toml --receiver r.npz")["warnings"][0]
    other = write(here, heavy_tailed(0, 60), "other")
    assert run_json(f"evaluate {other} --receiver r.npz")["warnings"] == []


@pytest.mark.parametrize("split", ["optimal", "0.9"])
def test_one_degree_off_is_the_saved_receiver_against_a_turned_jammer(run_json, split):
    found = run_json(f"solve five-users --zeta {split} --save r.npz")
    assert found["warnings"] == []
    position, rates = complex(*jamopt.load("five-users").geometry.jammer_position_m), []
    for z in position * np.exp(1j * np.radians([-1, 1])):
        line = f"evaluate five-users --zeta {split} --set jammer.position_m=[{z.real},{z.imag}]"
        rates.append(run_json(f"{line} --receiver r.npz")["spectral_efficiency"])
    assert found["one_degree_off"]["spectral_efficiency"] == pytest.approx(min(rates))
    assert min(rates) < 0.5 * found["spectral_efficiency"]


def moved_scene(offset, sites, **changes):
    def moved(points):
        return (np.array(points) + offset).tolist()

    tables = {
        "array": {"antennas": 8, "sites_m": moved(sites)},
        "users": {"power_db": 5, "positions_m": moved([[-59, -91], [25, 116], [33, 2]])},
        "jammer": {"power_db": 25, "target": 3, "position_m": moved([37, 6])},
    }
    return jamopt.solve(jamopt.load(tables, changes))


@pytest.mark.parametrize("offset", [(1000, 0), (-37, -6)])
@pytest.mark.parametrize("sites", [[[0, 0]], [[-80, 0], [10, -30]]])
def test_moving_a_whole_scene_changes_no_result(offset, sites):
    here, there = (moved_scene(each, sites) for each in ((0, 0), offset))
    assert here.one_degree_off < 0.999 * here.spectral_efficiency
    for name in ("phi", "zeta", "user_sinrs", "one_degree_off"):
        assert getattr(there, name) == pytest.approx(getattr(here, name), rel=1e-6)


@pytest.mark.filterwarnings("ignore:The guarantee is under a tenth")
def test_moving_a_whole_scene_keeps_its_guarantee():
    uncertain = {"jammer.uncertainty.radius_m": 3}
    here, there = (moved_scene(each, [[0, 0]], **uncertain) for each in ((0, 0), (1000, -500)))
    assert there.sinr == pytest.approx(here.sinr, rel=2e-3)


def test_split_apart_is_what_the_receiver_of_solve_robust_keeps(here):
    with collected_warnings():
        found = jamopt.solve_robust("cell-free")
    receiver = jamopt.save_receiver("cell-free", found, "r.npz")
    kept = jamopt.evaluate(jamopt.load("cell-free", {"jammer.split": "independent"}), receiver)
    assert found.split_apart == pytest.approx(kept.spectral_efficiency, rel=1e-9)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_evaluate_knows_the_snapshots_of_a_robust_receiver(here, suffix):
    rng = np.random.default_rng(1)
    for name in ("seen", "unseen"):
        np.save(f"{name}.npy", gaussian(rng, 2, 4, 200))
    tables = {
        "users": {
            "power_db": 5,
            "snapshots": {"file": "seen.npy", "axes": ["transmitter", "antenna", "snapshot"]},
        },
        "jammer": {
            "power_db": 10,
            "target": 1,
            "position_m": [90, 20],
            "uncertainty": {"radius_m": 9},
        },
    }
    tables["users"]["snapshots"]["conjugate"] = False
    problem = jamopt.load(tables)
    jamopt.save_receiver(problem, jamopt.solve(problem), f"r{suffix}")
    with pytest.warns(jamopt.JamoptWarning, match="these very snapshots"):
        jamopt.evaluate(problem, f"r{suffix}")
    jamopt.evaluate(jamopt.load(tables, {"users.snapshots.file": "unseen.npy"}), f"r{suffix}")
