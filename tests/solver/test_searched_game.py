"""The game for any receiver: the built-in ones, nulling, and a function of one's own."""

import dataclasses
import itertools
import traceback
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from by_hand import Air, rate_of
from numpy.testing import assert_allclose
from scenes import gaussian

import jamopt
from jamopt import link, plot, study
from jamopt._api.solve import optimised
from jamopt._simulator.draws import Sampler
from jamopt._solver.searched import jammer, users
from jamopt.errors import collected_warnings
from jamopt.scenario import Interval

SMALL = {"array.antennas": 8, "block.length": 40, "receiver.blocks": 400}
POWER = "jammer.power_db"
LINE = "solve three-users --set array.antennas=8 --set receiver.blocks=100"
ASIDE = {"jammer.position_m": [90, 20]}
NULLING = {"array.antennas": 12, "block.length": 60, "receiver.blocks": 1200}


def small(keys=None):
    return jamopt.load("three-users", SMALL | (keys or {}))


def my_ms(scenario, powers):
    return link.detector("ms", scenario, powers)


@pytest.fixture(scope="module")
def nulling():
    problem = jamopt.load("unknown-jammer", NULLING)
    return problem, jamopt.solve(problem)


def least_by_hand(scenario, detect, phi, count=400):
    """The lowest rate on a grid of both of the jammer's powers, and its standard error."""
    air, users = Air(scenario, count), scenario.powers(phi, 0)
    most_pilot, most_data = scenario.powers(phi, 1)[2], users[3]
    shares = 10 ** -np.arange(0, 6.1, 0.5)
    grid = [(p, min(d, 1 - p)) for p in (0, *shares) for d in shares[:8]]
    jammings = (air.split(p * most_pilot, d * most_data) for p, d in grid)
    return min(rate_of(scenario, detect, air.heard(users, each)) for each in jammings)


def test_nulling_keeps_its_printed_rate_at_every_pair_of_powers(nulling):
    problem, solution = nulling
    detect = link.detector("nulling", problem.scenario, solution.powers)
    rate, error = least_by_hand(problem.scenario, detect, solution.phi)
    slack = 3 * np.hypot(error, solution.standard_error)
    assert slack < 0.1 * solution.spectral_efficiency
    assert rate == pytest.approx(solution.spectral_efficiency, abs=slack)


def test_the_worst_jammer_backs_off_and_a_larger_budget_never_helps_the_users(nulling):
    problem, solution = nulling
    record = solution.to_dict()
    sent = np.array([7, 53]) @ solution.powers[2:] / 60
    assert record["backoff_db"] == pytest.approx(10 * np.log10(100 / sent))
    assert record["backoff_db"] > 10
    assert not record.keys() & {"attack", "fixed_design"}
    keys = NULLING | {"users.split": solution.phi}
    found = [jamopt.solve(jamopt.load("unknown-jammer", keys | {POWER: P})) for P in (-8, 0, 45)]
    for weak, strong in itertools.pairwise([*found[:2], solution, found[2]]):
        assert strong.spectral_efficiency < weak.spectral_efficiency + 3 * weak.standard_error
    assert found[0].backoff_db == 0
    fixed = jamopt.solve(dataclasses.replace(problem, phi=solution.phi, zeta=solution.zeta))
    assert (fixed.backoff_db, fixed.powers) == (0, problem.scenario.powers(fixed.phi, fixed.zeta))


def test_a_jammer_that_backs_off_keeps_its_peak_limit():
    keys = NULLING | {"jammer.peak_power_db": 20.5, "users.split": 0.1, "receiver.blocks": 200}
    for name, is_secret in (("nulling", True), ("mmse", False)):
        keys |= {"block.secret_pilots": is_secret, "channel.variation_db": 4, "array.antennas": 32}
        found = jamopt.solve(jamopt.load("unknown-jammer", keys), receiver=name)
        assert max(found.powers[2:]) <= 10**2.05 * (1 + 1e-9)
        # The whole budget would force 17 dB or more into the pilots, which shows the jammer.
        assert found.powers.jammer_pilot < 10


def test_rare_blocks_do_not_hide_the_worst_attack():
    keys = {"array.antennas": 8, "receiver.name": "mmse", POWER: 50, "users.split": 0.148}
    found = jamopt.solve(problem := jamopt.load("three-users", keys))
    powers = problem.scenario.powers(0.148, 0.999)
    truth = link.compare(problem.scenario, powers, "mmse", blocks=60_000)["mmse"]
    error = np.hypot(found.standard_error, truth.standard_error[2])
    assert found.zeta > 0.99
    assert found.blocks > problem.receiver.blocks
    assert found.spectral_efficiency < truth.simulated[2] + 3 * error


def test_attacks_that_stay_close_get_a_warning(monkeypatch):
    monkeypatch.setattr(jammer, "_SETTLE_FRACTION", 1 / 32)
    keys = {"array.antennas": 8, "receiver.name": "mmse", POWER: 50, "users.split": 0.148}
    with pytest.warns(jamopt.JamoptWarning, match="could not rule out"):
        jamopt.solve(jamopt.load("three-users", keys))


def test_one_design_of_mmse_keeps_only_its_fixed_design(run):
    keys = {"array.antennas": 12, "block.secret_pilots": True, "receiver.name": "mmse"}
    found = jamopt.solve(problem := small(keys | ASIDE | {"receiver.blocks": 1200}))
    detect = link.detector("mmse", problem, found.powers)
    rate, error = least_by_hand(problem.scenario, detect, found.phi, 800)
    assert found.to_dict()["fixed_design"] == {"spectral_efficiency": found.fixed_design}
    assert found.fixed_design == pytest.approx(rate, abs=4 * np.sqrt(2) * error)
    told = jamopt.solve(small({"array.antennas": 32}), receiver="mmse")
    assert told.fixed_design < told.spectral_efficiency / 2
    assert "if the jammer then picks other powers" in run(f"{LINE} --set receiver.name=mmse").stdout


def test_every_deep_low_is_followed():
    """A narrow dip between two points of the grid is deeper than a broad one on it."""

    def dipping(scenario, powers):
        heard_db = 10 * np.log10(8 * scenario.channels.gains[-1] * powers.jammer_data)
        noise = 20 * np.exp(-(((heard_db - 8) / 2) ** 2)) + 60 * np.exp(-((heard_db - 21.74) ** 2))
        detect = link.detector("ms", scenario, scenario.powers(0.2, 0.5))
        return lambda pilot, data: detect(pilot, data) + noise * np.sign(data[:, :1, ::-1].real)

    found = jamopt.solve(small({"block.spreading": True, "users.split": 0.2}), receiver=dipping)
    gain = small().scenario.channels.gains[-1]
    assert 10 * np.log10(8 * gain * found.powers.jammer_data) == pytest.approx(21.74, abs=0.5)


def test_a_search_is_never_called_certified_and_repeats(nulling):
    _, solution = nulling
    record = solution.to_dict()
    assert (record["status"], record["gap"], record["receiver"]) == ("approximate", None, "nulling")
    assert not record.keys() & {"split_apart", "one_degree_off"}
    assert jamopt.solve(small(), receiver="mmse") == jamopt.solve(small(), receiver="mmse")


def test_the_rate_is_reported_on_blocks_that_the_search_never_saw(monkeypatch):
    seen, streams = [], []
    chunks = Sampler.chunks

    def noting(source, blocks, length, seed, **options):
        streams.append(np.random.default_rng(seed).random())
        return chunks(source, blocks, length, seed, **options)

    # One stream in chunks of another size would give other blocks from the same numbers.
    monkeypatch.setattr(Sampler, "chunks", noting)

    def spy(scenario, powers):
        def detect(pilot, data):
            seen.extend(pilot[:, 0, 0])
            return link.detector("ms", scenario, powers)(pilot, data)

        return detect

    found = optimised(small({"users.split": 0.1, "jammer.split": 0.1}).with_receiver(spy))
    searched, reported = seen[: -found.blocks], seen[-found.blocks :]
    assert searched
    assert streams[-1] not in streams[:-1]
    assert found.blocks >= 400
    assert len({*searched, *reported}) == len(set(searched)) + found.blocks


def test_under_any_each_row_is_that_users_own_worst_case():
    keys = ASIDE | {"receiver.name": "mmse-mr", "users.split": 0.2}
    found = jamopt.solve(small(keys | {"jammer.target": "any"}))
    for user in range(3):
        alone = jamopt.solve(small(keys | {"jammer.target": user + 1}))
        assert found.user_sinrs[user] == pytest.approx(alone.sinr, rel=1e-5)
    assert max(found.user_zetas) > 10 * min(found.user_zetas)


def test_pilots_are_chosen_before_any_rate_is_reported():
    keys = {"block.spreading": True, "block.pilots": "optimal", "receiver.name": "mmse-irc"}
    problem = small(keys | {"users.split": 0.2, "jammer.split": 0.5})
    with collected_warnings():
        careless, careful = optimised(problem, blocks=2), optimised(problem, blocks=1000)
    assert careless.pilot_choice.by_length == careful.pilot_choice.by_length
    assert careless.sinr != careful.sinr
    assert careful.pilot_length == max(careful.pilot_choice.by_length, key=lambda row: row[1])[0]


def test_the_picture_shows_the_rates_that_the_search_saw(nulling):
    problem, solution = nulling
    seen = [step.sinr for step in solution.trace if step.phi == solution.phi]
    rates = np.sort(problem.scenario.spectral_efficiency(seen))
    ax = plot.solution(problem, solution, plot.offscreen()[0])
    lines = [np.sort(line.get_ydata()) for line in ax.lines]
    assert any(len(line) == len(rates) and np.allclose(line, rates) for line in lines)
    ax.figure.canvas.draw()
    for panel in ax.figure.axes:
        boxes = [label.get_window_extent() for label in panel.get_xticklabels()]
        assert all(left.x1 < right.x0 for left, right in itertools.pairwise(boxes))
        assert "logit" in panel.get_xlabel()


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


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("--set block.pilots=optimal --set array.antennas=1", "raise array.antennas"),
        ("--set block.pilots=optimal --set receiver.nulls=40", "Lower receiver.nulls"),
        ("--set receiver.nulls=40", "Lower receiver.nulls"),
        ("--set block.pilots=optimal --set block.length=5", "block.length to 6"),
        ("--set block.length=4000000 --set array.antennas=16", "Lower block.length"),
    ],
)
def test_the_advice_for_nulling_is_one_that_works(run, keys, words):
    said = run(f"solve unknown-jammer {keys}", 2).stderr
    assert words in said
    assert "or more." not in said


def test_nulling_warns_of_jammers_with_separate_splits(run):
    line = (
        "solve unknown-jammer --set array.antennas=8 --set receiver.blocks=20 --phi 0.1 --zeta 0.1"
    )
    assert "separate splits" not in run(line).stderr
    line += " --set jammer.positions_m=[[90,20],[0,70]]"
    assert "separate splits" in run(line).stderr
    assert "separate splits" not in run(f"{line} --set block.spreading=true").stderr


def test_a_slicer_gets_a_warning():
    def slicer(scenario, powers):
        detect = link.detector("ms", scenario, powers)
        return lambda pilot, data: np.sign(detect(pilot, data).real)

    with pytest.warns(jamopt.JamoptWarning, match="only a few values"):
        jamopt.solve(small({"users.split": 0.1, "jammer.split": 0.1}), receiver=slicer)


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
    scatter = 0.02 * gaussian(rng, 2000, 8)
    with pytest.warns(jamopt.JamoptWarning, match="Believe the held-out"):
        printed, held_out, _ = rates(fading * directions.repeat(400, axis=0) + scatter)
    assert held_out < 0.2 * printed


def test_several_sites_are_said_to_combine_centrally(run):
    keys = "--set receiver.name=mmse --set receiver.blocks=20 --set users.split=0.1"
    said = run(f"solve cell-free {keys} --set jammer.split=0.1").stdout
    assert "combined centrally" in " ".join(said.split())


def test_a_poor_guarantee_points_to_irc():
    with pytest.warns(jamopt.JamoptWarning, match="spreading and IRC"):
        jamopt.solve(small(ASIDE | {"jammer.uncertainty.radius_m": 60}))


class TwoAttacks:
    """A jammer's search with exact values. The second attack matters only at a large phi."""

    scan_blocks = search_blocks = 1

    def estimate(self, phi, attack, blocks):
        return SimpleNamespace(value={"pilots": phi, "data": 2 * (1 - phi)}[attack])

    def race(self, phi, attacks, blocks):
        worst = min(attacks, key=lambda attack: self.estimate(phi, attack, blocks).value)
        return jammer.Worst(worst, self.estimate(phi, worst, blocks), [])

    def first_suspects(self, phi):
        return ["pilots"]

    def candidates(self, phi):
        return [], ["pilots", "data"]

    def descended(self, phi, start, *_):
        return start

    def tolerance(self, phi, attack):
        return 1e-3


def test_the_users_go_on_when_their_best_split_shows_a_new_attack():
    choice = users.best_phi(TwoAttacks(), Interval(0, 1), 200, 0.005)
    assert choice.phi == pytest.approx(2 / 3, abs=0.01)


def test_a_climb_that_noise_has_misled_does_not_end_under_its_start():
    class Misleading(TwoAttacks):
        search_blocks = 2

        def estimate(self, phi, attack, blocks):
            is_start = abs(phi - 0.119) < 0.01
            return SimpleNamespace(value=phi if blocks == 1 else float(is_start))

    assert users.best_phi(Misleading(), Interval(0, 1), 200, 0.25).phi == pytest.approx(
        0.119, abs=0.01
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_glance_at_the_quiet_attacks_skips_none_that_a_full_look_finds(monkeypatch, seed):
    keys = {"block.spreading": True, "block.pilots": 9, "receiver.name": "mmse-irc"}
    keys |= {"users.split": 0.2, "channel.seed": seed, "jammer.count": 1, "jammer.antennas": 2}
    problem = small(keys | {"jammer.uncertainty.any_direction": True, "receiver.blocks": 1000})
    quick = optimised(problem)
    monkeypatch.setattr(jammer, "_quarter", lambda blocks: blocks)
    monkeypatch.setattr(jammer, "_is_plainly_above", lambda *_: False)
    full = optimised(problem)
    assert quick.spectral_efficiency < full.spectral_efficiency + full.standard_error
