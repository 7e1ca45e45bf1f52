"""Secret pilots, their best length, and who shares which."""

import itertools

import definition
import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose
from scenes import covariance, gaussian, random_network, random_scenario, seeds

import jamopt
from jamopt import link, ms, plot, study
from jamopt._pilots.assignment import every_assignment, greedy

SECRET = {"array.antennas": 8, "block.secret_pilots": True}
CHOSEN = "five-users --set array.antennas=8 --set block.secret_pilots=true"
CHOSEN += " --set block.pilots=optimal"


@given(seeds)
def test_secret_pilots_follow_the_definition(seed):
    scenario = random_network(seed, secret_pilots=True)
    found = ms.sinr(scenario, 0.3, 0.4)
    assert_allclose(found, definition.sinr(scenario, 0.3, 0.4), rtol=1e-8)


@settings(max_examples=12)
@given(seeds)
def test_the_simulator_confirms_secret_pilots(seed):
    scenario = random_network(seed, secret_pilots=True)
    rates = link.compare(scenario, scenario.powers(0.3, 0.4), "ms", blocks=20_000)["ms"]
    assert np.all(abs(rates.simulated - rates.closed_form) <= 4.5 * rates.standard_error)


def test_the_jammer_cannot_aim_and_its_check_agrees():
    scenarios = [random_network(5, secret_pilots=True, target_index=t) for t in ("any", "all")]
    one, every = map(jamopt.solve_game, scenarios)
    assert one.status == "optimal"
    assert one.sinr == pytest.approx(every.sinr, rel=1e-7)
    assert jamopt.check_jammer(scenarios[0], one.phi).agrees


def test_a_seed_gives_the_blocks_of_earlier_releases():
    scenario = jamopt.load("three-users", {"array.antennas": 4}).scenario
    blocks = link.record(scenario, scenario.powers(0.1, 0.2), 3, data_samples=2, seed=7)
    assert blocks.data[2, 1, 1] == pytest.approx(11.7375693943 - 1.2869929920j, rel=1e-8)


@pytest.mark.filterwarnings("ignore:The jammers are assumed")
@settings(max_examples=12)
@given(seeds)
def test_the_chosen_length_is_the_best_of_all(seed):
    scenario = random_network(seed, secret_pilots=seed % 3 > 0)
    rules = jamopt.PilotRules(is_length_free=True)
    found = jamopt.solve(jamopt.Problem(scenario, pilots=rules))
    lengths = range(max(scenario.sent_pilots) + 1, scenario.block_length)
    rates = [jamopt.solve_game(scenario.replace(pilot_length=n)) for n in lengths]
    assert found.status == "approximate"
    assert found.spectral_efficiency == pytest.approx(
        max(each.spectral_efficiency for each in rates), rel=1e-7
    )


def test_lengths_at_which_sharing_changes_are_all_tried():
    keys = {"array.antennas": 6, "users.count": 7, "users.pilot": "in-turn", "block.length": 24}
    keys |= {"jammer.target": "any", "jammer.power_db": -10}
    rates = {
        n: jamopt.solve(jamopt.load("three-users", keys | {"block.pilots": n})).spectral_efficiency
        for n in range(1, 24)
    }
    found = jamopt.solve(jamopt.load("three-users", keys | {"block.pilots": "optimal"}))
    assert found.pilot_length == max(rates, key=rates.get)


@settings(max_examples=6)
@given(seeds)
def test_the_assignment_is_near_the_best_of_all(seed):
    rng = np.random.default_rng(seed)
    *users, jammer = (covariance(rng, 3, 1 + n % 2) * 10 ** rng.uniform(-1, 1) for n in range(7))
    target = ["any", "all", 1][seed % 3]
    in_turn = [0, 1] * 3
    scenario = jamopt.Scenario(
        users, jammer, target, 2.0, 5.0, pilot_length=2, pilot_indices=in_turn
    )
    problem = jamopt.Problem(scenario, pilots=jamopt.PilotRules(is_assignment_free=True))
    found = jamopt.solve(problem)
    rates = {
        rest: jamopt.solve_game(scenario.replace(pilot_indices=(0, *rest))).spectral_efficiency
        for rest in itertools.product(range(2), repeat=5)
    }
    assert found.spectral_efficiency >= 0.98 * max(rates.values())
    assert found.spectral_efficiency >= found.pilot_choice.plain_spectral_efficiency
    assert found.pilot_choice.plain_spectral_efficiency == pytest.approx(rates[(*in_turn[1:],)])
    assert jamopt.solve(problem).pilot_indices == found.pilot_indices
    printed = jamopt.solve_game(scenario.replace(pilot_indices=found.pilot_indices))
    assert printed.sinr == pytest.approx(found.sinr)


def test_equal_power_follows_the_length():
    keys = SECRET | {"block.pilots": "optimal", "users.split": "equal-power"}
    found = jamopt.solve(jamopt.load("five-users", keys))
    assert found.pilot_length > 5
    assert found.phi == pytest.approx(found.pilot_length / 200)


def test_the_saved_receiver_keeps_the_chosen_pilots(run, run_json):
    solved = run_json(f"solve {CHOSEN} --save a.npz")
    assert solved["plain_pilots"]["spectral_efficiency"] < solved["spectral_efficiency"]
    assert link.Receiver.load("a.npz").pilots.shape == (solved["pilots"], 5)
    judged = run_json(f"evaluate {CHOSEN} --receiver a.npz")
    assert judged["spectral_efficiency"] == pytest.approx(solved["spectral_efficiency"], rel=1e-6)
    plain = f"{solved['plain_pilots']['spectral_efficiency']:.3g}"[:-1]
    assert plain in run(f"solve {CHOSEN}").stdout


def test_a_sweep_has_the_chosen_length_and_no_reason():
    keys = SECRET | {"block.pilots": "optimal"}
    table = study.sweep("five-users", {"jammer.power_db": [0, 20]}, overrides=keys, jobs=1).read()
    solved = jamopt.solve(jamopt.load("five-users", keys | {"jammer.power_db": 20}))
    assert table["pilots"][1] == solved.pilot_length
    assert list(table["status"]) == ["approximate"] * 2
    assert not any(table["reason"])


def test_the_picture_of_a_chosen_length_has_the_rates_that_were_seen():
    problem = jamopt.load("five-users", SECRET | {"block.pilots": "optimal"})
    found = jamopt.solve(problem)
    drawn = [line.get_xydata() for line in plot.solution(problem, found, plot.offscreen()[0]).lines]
    seen = np.array(found.pilot_choice.by_length)
    assert any(each.shape == seen.shape and np.allclose(each, seen) for each in drawn)


def test_a_station_turns_its_pilot_block_back():
    """Samples built by hand, with a jammer that sends the public pilot of its target."""
    scenario = jamopt.load("three-users", SECRET | {"block.pilots": 6}).scenario
    rng, count = np.random.default_rng(0), 20_000
    powers = scenario.powers(0.2, 0.2)
    roots = np.linalg.cholesky([*scenario.users, scenario.jammer] + 1e-9 * np.eye(8))
    H = np.einsum("iab,nib->nai", roots, gaussian(rng, count, 4, 8))
    key, triangle = np.linalg.qr(gaussian(rng, count, 6, 6))
    key = key * np.sign(np.einsum("naa->na", triangle))[:, None]
    book = link.pilots(6, 3).T
    pilot = np.sqrt(6 * powers.user_pilot) * H[..., :3] @ book @ key
    pilot += np.sqrt(6 * powers.jammer_pilot) * H[..., 3:] @ book[2:] + gaussian(rng, count, 8, 6)
    x = gaussian(rng, count, 4, 4)
    data = H * np.sqrt([powers.user_data] * 3 + [powers.jammer_data]) @ x
    data += gaussian(rng, count, 8, 4)
    found = link.detector("ms", scenario, powers)(pilot @ key.conj().swapaxes(1, 2), data)
    errors = (abs(found - x[:, :3]) ** 2).mean(axis=2)
    spread = errors.std(axis=0) / np.sqrt(count)
    assert np.all(abs(errors.mean(axis=0) - 1 / ms.sinr_at(scenario, powers)) < 4 * spread)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("block.pilots=best", ["block.pilots", "optimal", "a number"]),
        ("users.pilot=best", ["users.pilot", "optimal", "a list"]),
        ("block.secret_pilots=1", ["block.secret_pilots", "true"]),
    ],
)
def test_bad_pilots_name_the_key_and_the_cure(run, setting, words):
    said = run(f"solve three-users --set {setting}", 2).stderr
    assert all(word in said for word in words), said


def test_the_greedy_start_parts_users_that_stand_in_line():
    here, there = (jamopt.channel.local_scattering(8, angle_deg) for angle_deg in (-40, 40))
    users = [here, 2 * there, 3 * here, 4 * there]
    scenario = jamopt.Scenario(users, here, "any", 1, 1, pilot_indices=[0, 1, 0, 1])
    pilots = greedy(scenario, [0, 1])
    assert pilots[0] != pilots[2]
    assert pilots[1] != pilots[3]


def test_a_small_assignment_is_the_best_of_all_in_any_order_of_the_users():
    users = random_scenario(4, 4, 5).users * np.array([1, 0.2, 3, 0.5, 8])[:, None, None]
    rules = jamopt.PilotRules(is_assignment_free=True)

    def scene(order, pilots=(0, 1, 0, 1, 0)):
        return jamopt.Scenario(users[order], np.eye(4), "any", 3, 10, pilot_indices=pilots)

    order = np.arange(5)
    every = itertools.product([0], *4 * [[0, 1]])
    best = max(jamopt.solve_game(scene(order, each).replace(pilot_length=2)).sinr for each in every)
    for turn in range(3):
        found = jamopt.solve(jamopt.Problem(scene(np.roll(order, turn)), pilots=rules))
        assert found.sinr == pytest.approx(best, rel=1e-7)
    assert len(set(every_assignment(5, [0, 1], []))) == 16
    assert len(set(every_assignment(3, [1, 2], [0]))) == 14
