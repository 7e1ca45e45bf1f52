"""The game for any receiver: the built-in ones, nulling, and a function of one's own."""

import traceback
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scenes import gaussian
from scipy.special import expit

import jamopt
from jamopt import link, plot, study

SMALL = {"array.antennas": 8, "block.length": 40, "receiver.blocks": 400}
ASIDE = {"jammer.position_m": [90, 20]}
NULLING = {"array.antennas": 12, "block.length": 60, "receiver.blocks": 1200}


def small(keys=None):
    return jamopt.load("three-users", SMALL | (keys or {}))


def my_ms(scenario, powers):
    return link.detector("ms", scenario, powers)


def by_hand(scenario, powers, count, seed):
    """Pilot and data samples, with the users' symbols, from no code of the simulator's."""
    rng = np.random.default_rng(seed)
    size, tau = scenario.antennas, scenario.pilot_length
    length = scenario.block_length - tau
    values, vectors = np.linalg.eigh([*scenario.users, scenario.jammer])
    roots = vectors * np.sqrt(values.clip(0))[:, None]
    H = np.einsum("iab,nib->nai", roots, gaussian(rng, count, 4, size))
    sent = gaussian(rng, count, 4, tau)
    sent *= np.sqrt(tau) / np.linalg.norm(sent, axis=2, keepdims=True)
    sent[:, :3] = np.exp(-2j * np.pi * np.outer(range(3), range(tau)) / tau)
    x = gaussian(rng, count, 4, length)
    pilot = H * np.sqrt([powers.user_pilot] * 3 + [powers.jammer_pilot]) @ sent
    data = H * np.sqrt([powers.user_data] * 3 + [powers.jammer_data]) @ x
    pilot += gaussian(rng, *pilot.shape)
    data += gaussian(rng, *data.shape)
    return pilot, data, x[:, :3]


def rate_of(scenario, estimates, x):
    """User 3's SE by its definition, and a standard error from the spread over blocks."""
    estimates, x = estimates[:, 2], x[:, 2]
    gain = np.vdot(x, estimates) / np.vdot(x, x)
    errors = (abs(estimates - gain * x) ** 2).mean(axis=1)
    share = x.shape[1] / scenario.block_length
    spread = errors.std() / errors.mean() / np.sqrt(len(errors))
    return share * np.log2(1 + abs(gain) ** 2 / errors.mean()), share * spread / np.log(2)


@pytest.fixture(scope="module")
def nulling():
    problem = jamopt.load("unknown-jammer", NULLING)
    return problem, jamopt.solve(problem)


@pytest.mark.parametrize(
    "jammer", [{}, {"jammer.position_m": [-30, 60], "jammer.power_db": 40}], ids=["told", "other"]
)
def test_nulling_keeps_its_printed_rate_at_every_split(nulling, jammer):
    problem, solution = nulling
    detect = link.detector("nulling", problem.scenario, solution.powers)
    true = jamopt.load("unknown-jammer", NULLING | jammer).scenario
    rates = []
    for zeta in [0, *expit(np.arange(-16, 7, 0.5)), 1]:
        pilot, data, x = by_hand(true, true.powers(solution.phi, zeta), 500, seed=1)
        rates.append(rate_of(true, detect(pilot, data), x))
    rate, error = min(rates)
    slack = 3 * np.hypot(error, solution.standard_error)
    assert slack < 0.1 * solution.spectral_efficiency
    assert rate >= solution.spectral_efficiency - slack
    assert jammer or rate <= solution.spectral_efficiency + slack


def test_a_search_is_never_called_certified_and_repeats(nulling):
    _, solution = nulling
    record = solution.to_dict()
    assert (record["status"], record["gap"], record["receiver"]) == ("approximate", None, "nulling")
    assert not record.keys() & {"split_apart", "one_degree_off"}
    # The printed rate is from blocks that the search did not see.
    assert solution.sinr not in [step.sinr for step in solution.trace]
    assert jamopt.solve(small(), receiver="mmse") == jamopt.solve(small(), receiver="mmse")


def test_the_picture_shows_the_rates_that_the_search_saw(nulling):
    problem, solution = nulling
    seen = [step.sinr for step in solution.trace if step.phi == solution.phi]
    rates = np.sort(problem.scenario.spectral_efficiency(seen))
    ax = plot.solution(problem, solution, plot.offscreen()[0])
    lines = [np.sort(line.get_ydata()) for line in ax.lines]
    assert any(len(line) == len(rates) and np.allclose(line, rates) for line in lines)


@pytest.mark.parametrize("target", [3, "any"])
def test_ms_as_a_function_gives_the_certified_value(target):
    problem = small(ASIDE | {"jammer.target": target, "receiver.blocks": 1500})
    certified, found = jamopt.solve(problem), jamopt.solve(problem, receiver=my_ms)
    assert (found.receiver, found.target) == ("my_ms", certified.target)
    assert found.standard_error < 0.1 * found.spectral_efficiency
    assert abs(found.spectral_efficiency - certified.spectral_efficiency) < 3 * found.standard_error


def test_a_closed_form_receiver_meets_its_own_worst_attack():
    problem = small({"jammer.target": "any", "receiver.name": "mmse-mr"})
    found = jamopt.solve(problem)

    def worst(phi):
        rates = []
        for target, zeta in np.ndindex(3, 41):
            scenario = problem.scenario.replace(target_index=target)
            powers = scenario.powers(phi, zeta / 40)
            both = link.compare(scenario, powers, "mmse-mr", blocks=2, simulate_all=False)
            rates.append(both["mmse-mr"].closed_form[target])
        return min(rates)

    assert found.standard_error is None
    assert found.spectral_efficiency <= worst(found.phi) * (1 + 1e-6)
    assert found.spectral_efficiency == pytest.approx(worst(found.phi), rel=0.01)
    assert all(worst(found.phi * factor) < found.spectral_efficiency for factor in (0.6, 1.5))


def test_a_jammer_that_answers_mmse_keeps_quiet_in_the_pilots():
    problem = small({"array.antennas": 32})
    plain = jamopt.compare(problem, "mmse", blocks=400)
    fair = jamopt.compare(problem, "mmse", blocks=400, optimise=True)
    assert "attack on ms" in str(plain)
    assert (fair.phi, fair.zeta) == (plain.phi, plain.zeta)
    assert fair.to_dict()["receivers"]["mmse"]["zeta"] < 1e-3
    assert fair.receivers["mmse"].simulated[2] < plain.receivers["mmse"].simulated[2] - 0.5


def test_a_function_runs_in_a_sweeps_workers_and_its_table_is_not_resumed(here):
    def mine(scenario, powers):
        return link.detector("mmse", scenario, powers)

    fixed = {"users.split": 0.1, "jammer.split": 0.1}
    run = partial(study.sweep, "three-users", {"receiver.name": ["ms", mine]}, "t.csv")
    table = run(overrides=SMALL | fixed, jobs=2).read()
    alone = jamopt.solve(jamopt.load("three-users", SMALL | fixed), receiver=mine)
    assert list(table["receiver.name"]) == ["ms", "mine"]
    assert table["spectral_efficiency"][1] == pytest.approx(alone.spectral_efficiency)
    assert_allclose(table["standard_error"], [np.nan, alone.standard_error])
    with pytest.raises(jamopt.InputError, match="receiver of your own"):
        run(overrides=SMALL | fixed, jobs=1)


@pytest.mark.parametrize(
    ("detect", "words"),
    [
        (lambda pilot, data: data, r"shape \(\d+, 8, 37\).*\(\d+, 3, 37\)"),
        (lambda pilot, data: data[:, :3] * np.nan, "NaN"),
        (lambda pilot, data: {}["key"], "KeyError"),
        (None, "must return a function"),
    ],
)
def test_a_faulty_function_is_named(detect, words):
    def faulty(scenario, powers):
        return detect

    with pytest.raises(jamopt.JamoptError, match=f"receiver faulty .*{words}") as raised:
        jamopt.solve(small(), receiver=faulty)
    if words == "KeyError":
        assert '{}["key"]' in "".join(traceback.format_exception(raised.value))


def test_nulling_says_what_it_needs(run):
    line = "solve three-users --set array.antennas=8 --set receiver.name=nulling"
    assert "block.pilots to 4" in run(line, 2).stderr
    assert "block.pilots to 5" in run(f"{line} --set receiver.nulls=2", 2).stderr
    fixed = "--set users.split=0.1 --set jammer.split=0.1 --set receiver.blocks=20"
    assert "Public pilots defeat" in run(f"{line} --set block.pilots=4 {fixed}").stderr


def test_the_held_out_rate_sees_a_run_that_the_design_did_not(here):
    rng = np.random.default_rng(0)
    keys = SMALL | {"users.split": 0.1, "jammer.split": 0.0, "receiver.name": "mmse"}
    keys |= {"jammer.snapshots": {"file": "w.npy", "conjugate": False}, "jammer.power_db": 30}

    def rates(snapshots):
        np.save("w.npy", snapshots)
        found = jamopt.solve(jamopt.load("three-users", keys))
        return found.spectral_efficiency, found.held_out.spectral_efficiency, found.standard_error

    fading = gaussian(rng, 2000, 1)
    directions = gaussian(rng, 5, 8)
    printed, held_out, error = rates(fading * directions[0])
    assert abs(printed - held_out) < 4 * np.sqrt(2) * error
    # The jammer moves between the runs, so each design has nulled the other four places.
    with pytest.warns(jamopt.JamoptWarning, match="Believe the held-out"):
        printed, held_out, _ = rates(fading * directions.repeat(400, axis=0))
    assert held_out < 0.2 * printed


def test_several_sites_are_said_to_combine_centrally(run):
    keys = "--set receiver.name=mmse --set receiver.blocks=20 --set users.split=0.1"
    said = run(f"solve cell-free {keys} --set jammer.split=0.1").stdout
    assert "combined centrally" in " ".join(said.split())


def test_a_poor_guarantee_points_to_nulling():
    with pytest.warns(jamopt.JamoptWarning, match="secret pilots and nulling"):
        jamopt.solve(small(ASIDE | {"jammer.uncertainty.radius_m": 60}))
