"""Bits, ratios, OFDM and spreading for many blocks."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import gaussian
from scipy.special import logsumexp

import jamopt
from jamopt import link
from jamopt.errors import collected_warnings

BITS = {"qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8}
CASE = {"array.antennas": 16, "block.spreading": True, "block.pilots": 11, "users.power_db": 5}
CASE |= {"jammer.position_m": [107.9, -17.1], "jammer.power_db": 20, "channel.variation_db": 0}
CASE |= {"receiver.name": "mmse-irc", "users.split": 0.1, "jammer.split": "equal-power"}
MS_ALONE = {"receiver.name": "ms", "block.pilots": 3, "jammer.count": 0}


def every_label(name):
    return np.array(list(itertools.product([0, 1], repeat=BITS[name])))


def test_the_labels_are_those_of_ts_38_211():
    formulas = {
        "qpsk": lambda s: s[0] / np.sqrt(2),
        "16qam": lambda s: s[0] * (2 - s[2]) / np.sqrt(10),
        "64qam": lambda s: s[0] * (4 - s[2] * (2 - s[4])) / np.sqrt(42),
        "256qam": lambda s: s[0] * (8 - s[2] * (4 - s[4] * (2 - s[6]))) / np.sqrt(170),
    }
    for name, axis in formulas.items():
        signs = 1 - 2 * every_label(name).T
        found = link.modulate(every_label(name).astype(np.uint8).ravel(), name)
        assert_allclose(found, axis(signs) + 1j * axis(signs[1:]))


def told(z, gains, errors, name):
    """The exact ratios, over all symbols."""
    labels = every_label(name)
    points = link.modulate(labels, name)[:, 0]
    logs = -(abs(z[..., None] - gains[..., None] * points) ** 2) / errors[..., None]
    by_bit = [logsumexp(logs[..., b == 1], -1) - logsumexp(logs[..., b == 0], -1) for b in labels.T]
    return np.stack(by_bit, axis=-1).reshape(*z.shape[:-1], -1)


def information(ratios, bits, name):
    """What a decoder gets in each row, in bits a symbol."""
    return BITS[name] * (1 - np.logaddexp(0, (1 - 2 * bits) * ratios).mean(axis=-1) / np.log(2))


@pytest.mark.parametrize(
    ("name", "snr_db", "length", "loss"),
    [
        ("qpsk", 3, 189, 0.03),
        ("16qam", 10, 189, 0.05),
        ("64qam", 18, 189, 0.05),
        ("256qam", 32, 189, 0.03),
        ("64qam", 80, 189, 1e-6),
    ],
)
def test_the_ratios_carry_nearly_what_those_of_a_told_receiver_do(name, snr_db, length, loss):
    rng = np.random.default_rng(0)
    bits = rng.integers(2, size=(8000 // length, BITS[name] * length))
    gains = (
        1e-5 * np.exp(rng.normal(size=(len(bits), 1))) * (1 + 0.05 * gaussian(rng, len(bits), 1))
    )
    errors = abs(gains) ** 2 / 10 ** (snr_db / 10)
    z = gains * link.modulate(bits, name) + np.sqrt(errors) * gaussian(rng, len(bits), length)
    found = link.llrs(z.astype(np.complex64), name)
    best = information(told(z, gains, errors, name), bits, name).mean()
    assert best - loss < information(found, bits, name).mean() <= best + 0.01


@pytest.mark.parametrize(
    ("length", "snr_db", "is_warned"),
    [(24, 12, True), (24, 40, True), (60, 12, True), (60, 40, False)],
)
def test_short_blocks_keep_most_of_it_and_get_a_warning(length, snr_db, is_warned):
    rng = np.random.default_rng(0)
    bits = rng.integers(2, size=(500, 6 * length))
    z = link.modulate(bits, "64qam") + 10 ** (-snr_db / 20) * gaussian(rng, 500, length)
    with collected_warnings() as warnings:
        found = link.llrs(z / (1 + 10 ** (-snr_db / 10)), "64qam")
    assert bool(warnings) == is_warned
    assert information(found, bits, "64qam").mean() > 3.15  # a fit without the added error has 3.0


@pytest.mark.parametrize("scale", [1e-3, 1, 1e3])
def test_ratios_of_very_weak_estimates_are_not_too_sure(scale):
    rng = np.random.default_rng(0)
    bits = rng.integers(2, size=(200, 4 * 150))
    z = scale * (link.modulate(bits, "16qam") + 10 * gaussian(rng, 200, 150))
    assert information(link.llrs(z, "16qam"), bits, "16qam").mean() > -0.03


@pytest.mark.parametrize(
    ("keys", "name", "known", "error_rates"),
    [
        ({}, "16qam", [3.79, 3.98, 3.96], [0.014, 0.0014, 0.0024]),
        pytest.param(
            {}, "64qam", [4.53, 5.58, 5.23], [0.073, 0.019, 0.035], marks=pytest.mark.slow
        ),
        (MS_ALONE, "16qam", [3.08, 3.51, 3.84], [0.068, 0.037, 0.011]),
    ],
)
def test_the_known_bits_a_symbol_and_error_rates(keys, name, known, error_rates):
    problem = jamopt.load(
        "three-users", CASE | keys | {"users.symbols": name, "receiver.blocks": 600}
    )
    receiver = link.Receiver.design(problem, 0.1, 0.1)
    length = 200 - receiver.pilot_length
    blocks = link.record(problem, receiver.powers, 600, data_samples=length, symbols=name)
    bits = told(blocks.symbols, np.ones(1), np.full(1, 1e-3), name) > 0
    ratios = link.llrs(receiver.detect(blocks.pilot, blocks.data), name)
    by_block = information(ratios, bits, name)
    # The known values are simulated too, and rounded.
    assert np.all(abs(by_block.mean(axis=0) - known) < 0.01 + 5 * by_block.std(axis=0) / 600**0.5)
    counted = jamopt.solve(problem).bit_errors
    errors = np.array(counted.standard_errors)
    assert np.all(
        abs(np.subtract(counted.rates, error_rates)) < 5 * errors + 0.04 * np.array(error_rates)
    )


def test_a_gap_or_a_silent_row_gets_the_ratio_zero():
    bits = np.random.default_rng(0).integers(2, size=(3, 400))
    z = 0.5 * link.modulate(bits, "16qam")
    z[0, 7], z[1] = np.nan, 0
    ratios = link.llrs(z, "16qam")
    expected = 2 * bits - 1
    expected[0, 28:32] = expected[1] = 0
    assert_array_equal(np.sign(ratios), expected)
    assert_array_equal(link.llrs(z[0], "16qam"), ratios[0])


@pytest.mark.parametrize("spelling", ["16-QAM", "QAM16", "qam_16", "16 qam"])
def test_the_usual_spellings_are_taken(spelling):
    assert link.modulate([0] * 4, spelling) == link.modulate([0] * 4, "16qam")
    assert jamopt.load("three-users", {"users.symbols": spelling}).symbols == "16qam"


def test_the_sinrs_are_the_simulated_rates_measure():
    problem = jamopt.load("three-users", CASE)
    solution = jamopt.solve(problem)
    blocks = link.record(problem, solution.powers, 2000, data_samples=30)
    z = link.detector("mmse-irc", problem, solution.powers)(blocks.pilot, blocks.data)
    rates = problem.scenario.spectral_efficiency(link.sinrs(3j * z, blocks.symbols))
    assert np.all(
        abs(rates - solution.user_spectral_efficiencies)
        < 6 * np.array(solution.user_standard_errors)
    )
    assert_allclose(link.sinrs([[2.2, -1.8]], [[1, -1]]), 100)


@pytest.mark.parametrize("count", [8, 9])
def test_ofdm_is_the_sum_of_its_subcarriers(count):
    grid = gaussian(np.random.default_rng(0), 2, 3, count)
    tones = np.exp(2j * np.pi * np.outer(np.arange(count) - count // 2, range(-3, count)) / count)
    wave = link.ofdm_modulate(grid, prefix=3)
    assert_allclose(wave, (grid @ tones).reshape(2, -1) / np.sqrt(count), atol=1e-14)
    for window, delay in ((0, 3), (1 / 3, 2), (1, 0)):
        late = np.roll(wave, delay, axis=1)
        found = link.ofdm_demodulate(late, count, 3, window=window, delay=delay)
        assert_allclose(found, grid, atol=1e-14)
    assert_allclose(link.ofdm_demodulate(link.ofdm_modulate(grid, 0), count, 0, window=1), grid)


def test_the_window_rises_as_the_square_of_a_sine():
    weights = abs(link.ofdm_demodulate(np.eye(24), 16, 8, window=0.5)[:, 0, 0]) * 4
    rising = np.sin(np.pi / 2 * np.array([1, 3, 5, 7]) / 8) ** 2
    assert_allclose(weights, [0, 0, 0, 0, *rising, *[1] * 12, *(1 - rising)], atol=1e-14)


def test_many_blocks_are_spread_as_each_is():
    samples = gaussian(np.random.default_rng(0), 3, 2, 16).astype(np.complex64)
    numbers = np.array([[5], [0], [2**64 - 1]], np.uint64)
    air = link.spread(samples, b"key", numbers)
    assert_allclose(
        air, [link.spread(x, b"key", int(n[0])) for x, n in zip(samples, numbers, strict=True)]
    )
    assert_allclose(link.despread(air, b"key", numbers.tolist()), samples, atol=1e-12)
    with pytest.warns(jamopt.JamoptWarning, match=r"\(N, 1\)"):
        link.spread(samples[:2], b"key", [0, 1])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: link.modulate([0, 1, 1], "qpsk"), "2 L"),
        (lambda: link.modulate([0, 2], "qpsk"), "only 0 and 1"),
        (lambda: link.modulate([0, 1], "8psk"), "qpsk, 16qam, 64qam, 256qam"),
        (lambda: link.llrs(1.0, "qpsk"), "shape"),
        (lambda: link.llrs([1], "gaussian"), "Choose from qpsk"),
        (lambda: link.sinrs(np.ones((2, 3, 4)), np.ones((2, 4, 3))), "shape"),
        (lambda: link.sinrs([[np.nan]], [[1]]), "NaN"),
        (lambda: link.ofdm_modulate([1, 2], 1), "symbols, subcarriers"),
        (lambda: link.ofdm_modulate([[1, 2]], 1 / 14), "samples"),
        (lambda: link.ofdm_demodulate(np.ones(11), 8, 2), "no whole symbols"),
        (lambda: link.ofdm_demodulate(np.ones(10), 8, 2, window=2), "share"),
        (lambda: link.spread(np.ones((3, 2, 4)), b"key", [0, 1, 2]), r"\(N, 1\)"),
        (lambda: link.spread(np.ones((2, 4)), b"key", [0, -1]), "from 0"),
    ],
)
def test_a_wrong_shape_or_value_is_named(call, words):
    with pytest.raises(jamopt.InputError, match=words):
        call()
