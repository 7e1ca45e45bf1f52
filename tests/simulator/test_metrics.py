"""The rate and the bit errors that are measured on blocks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scenes import gaussian, random_scenario
from scipy.special import ndtr

import jamopt
from jamopt import link, plot, study
from jamopt._simulator.bit_errors import WrongBits
from jamopt._simulator.rate import Rate
from jamopt._simulator.symbols import AMPLITUDES, Qam
from jamopt._simulator.uplink import Heard, Uplink

SMALL = {"array.antennas": 8, "block.length": 40, "receiver.blocks": 600, "users.symbols": "16qam"}


def test_the_rate_does_not_rest_on_the_first_blocks_gain():
    scenario, rng = random_scenario(0, users=1), np.random.default_rng(0)
    x = np.exp(2j * np.pi * rng.random((400, 1, 10)))
    estimates = np.where(np.arange(400) < 4, 0.2, 1 + 1j)[:, None, None] * x
    estimates += 0.3 * gaussian(rng, *x.shape)
    rate = Rate(Uplink(scenario, scenario.powers(0.5, 0.5)))
    for part in (slice(4), slice(4, None)):
        rate.add(lambda _, data: data, Heard(None, None, estimates[part], x[part]))
    gain = np.mean(estimates * x.conj())
    assert_allclose(
        rate.measured().values, abs(gain) ** 2 / np.mean(abs(estimates - gain * x) ** 2)
    )


def textbook(amplitudes, snr):
    """Cho and Yoon's exact bit error rate of Gray-coded square QAM."""
    total, bits = 0, int(np.log2(amplitudes))
    for k in range(1, bits + 1):
        for i in range(round((1 - 2**-k) * amplitudes)):
            ratio = i * 2 ** (k - 1) / amplitudes
            weight = (-1) ** int(ratio) * (2 ** (k - 1) - int(ratio + 0.5))
            total += weight * ndtr(-(2 * i + 1) * np.sqrt(3 * snr / (amplitudes**2 - 1)))
    return 2 * total / (amplitudes * bits)


@pytest.mark.parametrize("snr_share", [0.2, 2])
@pytest.mark.parametrize("name", AMPLITUDES)
def test_qam_has_the_textbooks_errors_on_a_plain_noisy_channel(name, snr_share):
    rng, snr = np.random.default_rng(0), snr_share * AMPLITUDES[name] ** 2
    x = Qam(name).from_gaussian(gaussian(rng, 500, 1, 200))
    assert np.mean(abs(x) ** 2) == pytest.approx(1, abs=0.01)
    assert len(np.unique(x)) == AMPLITUDES[name] ** 2
    scenario = random_scenario(0, users=1, block_length=201)
    metric = WrongBits(Uplink(scenario, scenario.powers(0.5, 0.5)), name)
    noisy = 2j * (x + gaussian(rng, *x.shape) / np.sqrt(snr))
    metric.add(lambda _, data: data, Heard(None, None, noisy, x))
    _, (rate,), (error,), bits = vars(metric.measured()).values()
    assert bits == x.size * np.log2(AMPLITUDES[name] ** 2)
    # The textbook's receiver is told the gain. Fitting it to 200 samples costs a few percent.
    told = textbook(AMPLITUDES[name], snr)
    assert told - 4 * error < rate < 1.04 * told + 4 * error
    assert error == pytest.approx(np.sqrt(rate * (1 - rate) / bits), rel=0.3)


def scaled_mmse(scenario, powers):
    detect = link.detector("mmse", scenario, powers)
    return lambda pilot, data: -3j * detect(pilot, data)


@pytest.mark.parametrize("receiver", ["ms", "mmse-mr", "mmse-zf", "mmse", scaled_mmse])
def test_solve_counts_what_a_slicer_of_ones_own_counts(receiver):
    keys = SMALL | {"users.symbols": "qpsk", "users.split": 0.2, "jammer.split": 0.1}
    problem = jamopt.load("three-users", keys | {"jammer.power_db": 0, "jammer.target": "any"})
    found = jamopt.solve(problem, receiver=receiver)
    gaussian_only = jamopt.solve(
        jamopt.Problem(problem.scenario, 0.2, 0.1, receiver=problem.receiver), receiver=receiver
    )
    assert found.user_sinrs == gaussian_only.user_sinrs
    assert "bit_error_rate" not in gaussian_only.to_dict()
    record = found.to_dict()
    assert record["bit_error_rate"] == record["users"][found.target_index]["bit_error_rate"]
    for user, row in enumerate(record["users"]):
        scenario = problem.scenario.replace(target_index=user)
        blocks = link.record(scenario, found.powers, 2000, data_samples=37, symbols="qpsk", seed=5)
        name = "mmse" if callable(receiver) else receiver
        got = link.detector(name, scenario, found.powers)(blocks.pilot, blocks.data)[:, user]
        sent = blocks.symbols[:, user]
        counted = np.mean([got.real * sent.real < 0, got.imag * sent.imag < 0])
        assert row["bit_error_rate"] == pytest.approx(
            counted, abs=5 * row["bit_error_rate_standard_error"]
        )


def test_every_command_counts_the_same_errors(run, run_json):
    line = "three-users " + " ".join(f"--set {key}={value}" for key, value in SMALL.items())
    for more in ("--set jammer.uncertainty.radius_m=20", "--set receiver.name=mmse-zf-blind", ""):
        solved = run_json(f"solve {line} {more} --save r.npz")
        judged = run_json(f"evaluate {line} {more} --receiver r.npz")
        error = solved["bit_error_rate_standard_error"]
        assert judged["bit_error_rate"] == pytest.approx(solved["bit_error_rate"], abs=error)
    for mode in ("", "--optimise"):
        compared = run_json(f"compare {line} --receivers ms,mmse --blocks 50 {mode}")["receivers"]
        assert compared["ms"]["bit_error_rate"][2] == pytest.approx(solved["bit_error_rate"])
        assert compared["mmse"]["bit_error_rate"][2] < solved["bit_error_rate"]
    run(f"sweep {line} --receivers mmse --out t.csv --jobs 1")
    table = study.read_table("t.csv")
    assert table["bit_error_rate"] == pytest.approx([solved["bit_error_rate"]])
    assert table["bit_error_rate_mmse"] < table["bit_error_rate"]
    for command in ("solve", "compare --blocks 20", "evaluate --receiver r.npz"):
        assert "Bit error rate" in run(f"{command} {line}").stdout


def test_no_errors_are_shown_as_under_a_bound(run):
    keys = {"users.symbols": "qpsk", "jammer.count": 0, "receiver.name": "mmse", "users.split": 0.2}
    keys = SMALL | keys | {"receiver.blocks": 50}
    table = study.sweep("three-users", {"users.power_db": [-10, -5, 40]}, overrides=keys, jobs=1)
    assert (table.read()["bit_error_rate"] == 0).tolist() == [False, False, True]
    ax = plot.sweep(table, plot.offscreen()[0], y="bit_error_rate")
    (bound,) = [line for line in ax.lines if line.get_marker() == "v" and len(line.get_xdata())]
    assert ax.get_yscale() == "log"
    assert bound.get_xydata().tolist() == [[40, pytest.approx(3 / (50 * 37 * 2))]]
    assert not any(np.any(line.get_ydata() == 0) for line in ax.lines)
    labels = ax.get_legend_handles_labels()[1]
    assert any("standard errors" in label for label in labels)
    assert any("under" in label for label in labels)
    line = " ".join(f"--set {key}={value}" for key, value in keys.items())
    assert "under 8e-04" in run(f"solve three-users {line} --set users.power_db=40").stdout
