"""What the simulator sends, and the one path along which it is measured."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scenes import gaussian, random_scenario

import jamopt
from jamopt import link, study
from jamopt._api import measurements
from jamopt._base.measurements import Measurement, mean_of_trials
from jamopt._base.progress import listening
from jamopt._simulator.draws import Sampler
from jamopt._simulator.measure import Metric
from jamopt._simulator.uplink import Uplink
from jamopt.errors import collected_warnings
from jamopt.scenario import Antennas

SCENARIO = random_scenario(0, antennas=8, pilot_length=6, block_length=30, spreading=True)
POWERS = SCENARIO.powers(0.2, 0.2)


def as_a_detector(scenario, powers):
    return link.detector("mmse", scenario, powers)


def in_place(scenario, powers):
    def detect(pilot, data):
        pilot *= 0
        data[:, :3] += 5
        return data[:, :3]

    return detect


def test_a_detector_that_writes_to_its_arguments_spoils_no_other():
    alone = link.compare(SCENARIO, POWERS, [as_a_detector], blocks=50)
    after = link.compare(SCENARIO, POWERS, [in_place, as_a_detector], blocks=50)
    assert_allclose(after["as_a_detector"].simulated, alone["as_a_detector"].simulated)


def test_combiners_and_detectors_meet_the_same_blocks():
    scenario, seen = SCENARIO.replace(block_length=300), []

    def spy(scenario, powers):
        return lambda pilot, data: seen.append(pilot) or data[:, :3]

    found = link.compare(scenario, POWERS, [spy, "mmse"], blocks=2500)
    alone = link.compare(scenario, POWERS, ["mmse"], blocks=2500)
    assert_allclose(found["mmse"].simulated, alone["mmse"].simulated, rtol=1e-10)
    judging = np.random.SeedSequence(0).spawn(1)[0]
    without_data = link.record(scenario, POWERS, 2500, data_samples=0, seed=judging)
    assert len(seen) > 2
    assert_allclose(np.concatenate(seen), without_data.pilot)


def test_progress_is_told_for_nulling_and_for_bit_errors():
    told = []
    link.compare(SCENARIO, POWERS, "nulling", blocks=30, progress=lambda *n: told.append(n))
    assert told[-1] == (30, 30)
    keys = {"array.antennas": 8, "block.length": 20_000, "users.symbols": "qpsk"}
    with listening(lambda *n: told.append(n)):
        jamopt.solve(jamopt.load("three-users", keys | {"receiver.blocks": 8}))
    assert len([n for n in told if n[0] == "Bit error rate, blocks" and n[1] < n[2]]) >= 2


@pytest.mark.parametrize("seed", [1.5, "1", -1, True])
def test_a_bad_seed_is_named(seed):
    with pytest.raises(jamopt.InputError, match="seed must be"):
        link.record(SCENARIO, POWERS, 1, seed=seed)


def test_antennas_that_take_turns_send_the_whole_power_of_each_phase():
    silent = np.zeros((1, 1, 1))
    with collected_warnings():
        scenario = jamopt.Scenario(silent, np.eye(1), 0, 1.0, 50.0, 20, jammer_antennas=3)
    powers = scenario.powers(0.5, 0.3)
    (draws,) = Sampler(scenario).chunks(10_000, 1, 0)
    heard = Uplink(scenario, powers, Antennas(3, take_turns=True)).heard(draws)
    for samples, power in ((heard.pilot, powers.jammer_pilot), (heard.data, powers.jammer_data)):
        received = abs(samples.ravel()) ** 2
        assert received.mean() == pytest.approx(1 + power, abs=4 * received.std() / 100)


def test_the_error_of_a_mean_over_trials_has_their_spread():
    trials = [Measurement("rate", (value,), (0.3,)) for value in (1.0, 2.0, 3.0)]
    mean = mean_of_trials(trials)
    assert mean.values == (2.0,)
    assert mean.standard_errors == pytest.approx([np.sqrt(0.09 + 1 / 3)])


def test_the_standard_error_is_the_spread_between_seeds_when_pilots_fill_most_of_a_block():
    scenario = random_scenario(0, pilot_length=6, block_length=10)
    powers = scenario.powers(0.5, 0.5)
    runs = [link.compare(scenario, powers, "mmse", blocks=400, seed=n)["mmse"] for n in range(60)]
    spread = np.std([run.simulated for run in runs], axis=0, ddof=1)
    claimed = np.mean([run.standard_error for run in runs], axis=0)
    assert_allclose(claimed, spread, rtol=4 / np.sqrt(2 * 60))


def test_a_detector_refuses_a_nan():
    detect = link.detector("mmse", SCENARIO, POWERS)
    with pytest.raises(jamopt.InputError, match="pilot holds a NaN"):
        detect(np.full((1, 8, 6), np.nan), np.ones((1, 8, 3)))


class ChannelGain(Metric):
    name, heading = "channel_gain", "Channel gain"

    def __init__(self, uplink, setting):
        self._gains = []

    def add(self, design, heard):
        self._gains += list(np.mean(abs(heard.channels[:, :3]) ** 2, axis=2))

    def measured(self):
        errors = np.std(self._gains, axis=0) / np.sqrt(len(self._gains))
        return Measurement.of(self.name, np.mean(self._gains, axis=0), errors)


@pytest.mark.parametrize("name", ["ms", "mmse-zf-blind"])
def test_a_new_metric_is_one_class_and_one_line(name, here, monkeypatch):
    line = measurements.MetricKey(ChannelGain, "receiver.blocks", lambda problem: True)
    for module in ("jamopt._api.measurements", "jamopt.study._prepare"):
        monkeypatch.setattr(f"{module}.METRICS", (line,))
    h = gaussian(np.random.default_rng(0), 400, 8) * np.sqrt(2)
    scenario = SCENARIO.replace(users=[np.eye(8) * 2] * 3)
    receiver = jamopt.ReceiverChoice(name, blocks=400)
    recordings = {2: jamopt.Recording.of(h)}
    problem = jamopt.Problem(scenario, 0.2, 0.2, receiver=receiver, recordings=recordings)
    with collected_warnings():
        solution = jamopt.solve(problem)
        judged = jamopt.evaluate(problem, jamopt.save_receiver(problem, solution, "r.npz"))
        compared = jamopt.compare(problem, "mmse", blocks=20).to_dict()["receivers"]["mmse"]
        (row,) = study.sweep(problem, {}, receivers="mmse", blocks=20, jobs=1).to_rows()
    found = [solution.to_dict(), judged.to_dict(), solution.held_out.to_rows()[2], row]
    gains = [each["channel_gain"] for each in found]
    assert_allclose([*gains, compared["channel_gain"][2], row["channel_gain_mmse"]], 2, atol=0.2)
