"""Throughput, and the rate that all but a share of the blocks support."""

import numpy as np
import pytest
from by_hand import Air
from numpy.testing import assert_allclose

import jamopt
from jamopt import link, plot, study

SCENE = {"array.antennas": 16, "block.spreading": True, "block.pilots": 11, "users.split": 0.1}
SCENE |= {"jammer.position_m": [107.9, -17.1], "jammer.power_db": 20, "users.power_db": 5}
SCENE |= {"jammer.split": "equal-power", "channel.variation_db": 0, "receiver.name": "mmse-irc"}
SCENE |= {"receiver.outage": 0.1, "ofdm.bandwidth_mhz": 20}
SMALL = "three-users --set array.antennas=8 --set jammer.power_db=0 --set receiver.blocks=200"
ASKED = "--set ofdm.bandwidth_mhz=15 --set receiver.outage=0.1"


def load(keys=None):
    return jamopt.load("three-users", SCENE | (keys or {}))


@pytest.mark.parametrize(
    ("share", "known"), [(0.1, [3.57, 5.02, 4.61]), (0.01, [2.51, 3.92, 3.81])]
)
def test_the_known_outage_rates(share, known):
    found = jamopt.solve(load({"receiver.outage": share, "receiver.blocks": 6000})).at_outage
    errors = np.array(found.standard_errors)
    # The known values are simulated too, with an IRC that lacks our second pass.
    assert np.all(abs(np.subtract(found.values, known)) < 0.05 + 4 * errors)


@pytest.mark.parametrize("name", ["ms", "mmse-irc", "nulling"])
def test_the_outage_is_the_share_of_blocks_that_fall_short_on_samples_of_ones_own(name):
    problem = load({"receiver.name": name, "array.antennas": 8, "jammer.power_db": 5})
    scenario, solution, count = problem.scenario, jamopt.solve(problem), 1500
    air = Air(scenario, count)
    samples = air.heard(solution.powers, np.sqrt(scenario.jammer_power) * air.jamming)
    estimates = link.detector(name, scenario, solution.powers)(samples.pilot, samples.data)
    gains = np.sum(estimates * air.x.conj(), axis=2) / np.sum(abs(air.x) ** 2, axis=2)
    errors = np.mean(abs(estimates - gains[:, :, None] * air.x) ** 2, axis=2)
    rates = 189 / 200 * np.log2(1 + abs(gains) ** 2 / errors)
    short = np.mean(rates < solution.at_outage.values, axis=0)
    assert_allclose(short, 0.1, atol=4 * np.sqrt(0.09 / count + 0.09 / 2000))


def test_its_standard_error_is_the_spread_between_seeds():
    keys = {"array.antennas": 4, "receiver.name": "ms", "receiver.blocks": 500}
    runs = [jamopt.solve(load(keys | {"channel.seed": n})).at_outage for n in range(60)]
    spread = np.std([run.values for run in runs], axis=0, ddof=1)
    claimed = np.mean([run.standard_errors for run in runs], axis=0)
    assert_allclose(claimed, spread, rtol=4 / np.sqrt(2 * 60))


def test_the_user_with_the_deepest_fades_counts_at_outage():
    steady = np.array([[0.45, 0.45], [0, 0]])
    users = [1e-3 * np.eye(2), np.diag([9.0, 0])]
    scenario = jamopt.Scenario(users, np.eye(2), "all", 10.0, 0.0, line_of_sight=steady)
    receiver = jamopt.ReceiverChoice("mmse", outage=0.01)
    found = jamopt.solve(jamopt.Problem(scenario, 0.1, 0.1, receiver=receiver))
    assert found.target_index == 0
    assert (
        found.at_outage.spectral_efficiency == found.at_outage.values[1] < found.at_outage.values[0]
    )


@pytest.mark.parametrize("name", ["ms", "mmse-zf-blind"])
def test_every_command_has_the_same_throughput_and_outage(run, run_json, name):
    line = f"{SMALL} --set receiver.name={name}"
    plain, found = run_json(f"solve {line}"), run_json(f"solve {line} {ASKED} --save r.npz")
    assert all(found[key] == plain[key] for key in ("phi", "spectral_efficiency", "status"))
    assert not {"throughput_mbps", "at_outage"} & plain.keys()
    outage = found["at_outage"]
    for record in (found, *found["users"], outage):
        assert record["throughput_mbps"] == pytest.approx(14 * record["spectral_efficiency"])
    assert outage["spectral_efficiency"] == outage["users"][2]
    judged = run_json(f"evaluate {line} {ASKED} --receiver r.npz")
    assert judged["throughput_mbps"] == pytest.approx(found["throughput_mbps"])
    assert judged["at_outage"]["users"] == pytest.approx(outage["users"], rel=1e-4)
    run(f"sweep {line} {ASKED} --out t.csv --jobs 1")
    table = study.read_table("t.csv")
    assert table["throughput_mbps"] == pytest.approx([found["throughput_mbps"]])
    assert table["outage_spectral_efficiency"] == pytest.approx([outage["spectral_efficiency"]])
    assert "Mbit/s in 90% of the blocks" in run(f"solve {line} {ASKED}").stdout


def test_a_map_draws_the_throughput(run):
    run(f"map {SMALL} {ASKED} --step-m 120 --out m.csv --jobs 1 --plot m.png --y throughput_mbps")
    ax = plot.sweep("m.csv", plot.offscreen()[0], y="outage_throughput_mbps")
    assert ax.figure.axes[1].get_ylabel() == "Target's outage rate (Mbit/s)"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"receiver.outage": 0.001}, "receiver.blocks to 10000"),
        ({"receiver.outage": 0}, "above 0 and below 1"),
        ({"receiver.outage": 10}, "0.01 for 1%"),
    ],
)
def test_a_bad_outage_is_refused(keys, words):
    with pytest.raises(jamopt.InputError, match=words):
        load(keys)


def test_a_plan_meets_a_throughput_at_outage(run, run_json):
    line = f"plan {SMALL} {ASKED} --vary array.antennas=4..40"
    found = run_json(f"{line} --need-mbps 30")
    below, at = (
        run_json(f"solve {SMALL} {ASKED} --set array.antennas={found['value'] - n}")["at_outage"]
        for n in (1, 0)
    )
    assert below["throughput_mbps"] < 30 <= at["throughput_mbps"] == found["throughput_mbps"]
    assert run_json(f"{line} --need {30 / 14}")["value"] == found["value"]
    text = run(f"{line} --need-mbps 30 --draws 2 --outage 0.5 --jobs 1 --plot p.png").stdout
    assert "30 Mbit/s in 90% of the blocks, in all but 50% of 2 draws" in text
    assert "receiver.outage" in run(f"{line} --need 1 --outage 0.01").stderr
    assert "one need" in run(f"{line} --need 1 --need-mbps 9", 2).stderr
    assert (
        "bandwidth_mhz" in run(f"plan {SMALL} --vary array.antennas=4..9 --need-mbps 9", 2).stderr
    )


def test_under_spreading_the_table_and_the_picture_show_what_is_on_the_air(run):
    keys = "--set block.spreading=true --set users.power_db=5 --set users.peak_power_db=15"
    rows = run(f"solve {SMALL} {keys}").stdout.splitlines()
    assert next(row for row in rows if row.startswith("Users")).split()[-1] == "5.00"
    problem = load({"jammer.split": "optimal", "receiver.blocks": 100})
    ax = plot.solution(problem, jamopt.solve(problem), plot.offscreen()[0])
    assert "back-off" in ax.get_xlabel()
    assert np.ptp(ax.lines[0].get_xdata()) > 20


@pytest.mark.parametrize("command", ["solve", "allocate"])
@pytest.mark.parametrize("key", ["jammer.count=0", "jammer.power_db=-inf"])
def test_with_no_jammer_nobody_is_attacked(run, command, key):
    text = run(f"{command} {SMALL} --set jammer.target=any --set {key}").stdout
    assert "attack" not in text
