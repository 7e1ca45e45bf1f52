"""Log-likelihood ratios from one block's estimates z = g x + e, with g and e's power unknown.

Both are fitted to the block itself, by expectation maximisation from a few starts. A step needs
only each sample's posterior moments, which a table gives for any value and error power.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from jamopt._base.types import AnyArray, ComplexArray, RealArray
from jamopt._simulator.symbols import Qam

_MOST_SURE = 100.0  # about the largest ratio

# Each start's share of signal in the power, and its gain's offset in deviations of the amplitude.
_STARTS = ((0.7, 0), (0.95, 0), (0.995, 0), (0.995, -1.5), (0.995, 1.5))
_AMPLITUDE_SPREAD = 0.3  # of one symbol; a block's mean power is only near the constellation's
_FIRST_STEPS, _LATER_STEPS = 6, 19  # from every start, and then from the best
_EVIDENCE = 4.0  # in log-likelihood, by which a fit must beat the plain guess
_DOUBT = 20.0  # samples' worth of error that is added; the best in trials on 24 to 189 samples
_SAMPLES_AT_ONCE = 2**14

# The table's grid, with values in levels, which lie 2 apart, and error powers in those units.
_CELLS_PER_LEVEL, _MARGIN = 16, 8
_LEAST_POWER, _POWER_STEP, _POWERS = 0.02, 0.04, 360


class Fit(NamedTuple):
    """For each row of unit power: g, the error power, and the log-likelihood of each sample."""

    gain: AnyArray
    error: AnyArray
    likelihood: AnyArray


def ratios(estimates: ComplexArray, qam: Qam) -> RealArray:
    """log P(1)/P(0) of each bit, from (..., L) to (..., bits · L). Each row has its own fit."""
    length = estimates.shape[-1]
    rows = estimates.reshape(-1, length)
    found = np.zeros((len(rows), qam.bits * length))
    step = max(_SAMPLES_AT_ONCE // length, 1)
    for start in range(0, len(rows), step):
        found[start : start + step] = _ratios_of_rows(rows[start : start + step], qam)
    return found.reshape(*estimates.shape[:-1], qam.bits * length)


def _ratios_of_rows(rows: ComplexArray, qam: Qam) -> RealArray:
    largest = abs(rows).max(axis=1, keepdims=True)
    is_silent = largest[:, 0] < 1e-300
    z = np.where(is_silent[:, None], 1, rows / np.maximum(largest, 1e-300))
    amplitudes = np.sqrt(np.mean(abs(z) ** 2, axis=1))
    z /= amplitudes[:, None]
    gain, error, _ = _fitted(z.astype(np.complex64), amplitudes * largest[:, 0], qam)

    # With few samples a fit finds less error than there is, most of all where levels blur.
    blur = np.minimum(error, abs(gain * qam.unit) ** 2 * 2 / 3)
    error = error + _DOUBT * blur / rows.shape[1]
    gain = qam.unit * _invertible(gain)
    values = np.ascontiguousarray(z / gain[:, None]).view(float)
    posteriors = _likelihoods(values, (error / abs(gain) ** 2)[:, None], qam.levels)
    ones = np.tensordot(qam.labels.T.astype(float), posteriors, 1)
    zeros = np.tensordot(1.0 - qam.labels.T, posteriors, 1)
    found = np.log(ones / zeros).reshape(-1, *rows.shape, 2)
    found[:, is_silent] = 0
    return np.asarray(found.transpose(1, 2, 0, 3).reshape(len(rows), -1))


def _fitted(z: AnyArray, amplitudes: RealArray, qam: Qam) -> Fit:
    """The fit of rows at unit power, which were received at these rms `amplitudes`."""
    count, length = z.shape
    shares, deviations = np.repeat(_STARTS, count, axis=0).T
    gains = np.sqrt(shares) * (1 + deviations * _AMPLITUDE_SPREAD / np.sqrt(length))
    starts = Fit(gains + 0j, 1 - shares, shares)
    fit = _improved(np.tile(z, (len(_STARTS), 1)), starts, qam, _FIRST_STEPS)
    best = fit.likelihood.reshape(-1, count).argmax(axis=0) * count + np.arange(count)
    fit = _improved(z, Fit(*(each[best] for each in fit)), qam, _LATER_STEPS)

    # At a low SINR a fit follows the noise. The plain guess, g = min(P, 1) at the received power
    # P, suits both unbiased and MMSE estimates, and at any other scale it makes ratios too small.
    amplitudes = amplitudes.clip(1e-9, 1e9)
    gain = np.minimum(amplitudes, 1 / amplitudes) + 0j
    plain = Fit(gain, np.maximum(1 - gain.real**2, 1e-6), gain.real)
    plain = plain._replace(likelihood=_improved(z, plain, qam, 1).likelihood)
    is_better = length * (fit.likelihood - plain.likelihood) > _EVIDENCE
    return Fit(*(np.where(is_better, *pair) for pair in zip(fit, plain, strict=True)))


def _improved(z: AnyArray, fit: Fit, qam: Qam, steps: int) -> Fit:
    """The fit after so many steps, with the likelihood that it had before the last."""
    means, squares, entropies = _tables(len(qam.levels))
    cells = len(means) // _POWERS
    gain, error, _ = fit
    for _ in range(steps):
        scale = qam.unit * _invertible(gain)
        values = (z * (_CELLS_PER_LEVEL / scale).astype(np.complex64)[:, None]).view(np.float32)
        values += cells / 2
        places = values.clip(0, cells - 1, out=values).astype(np.intp)
        powers = np.log(error / abs(scale) ** 2 / _LEAST_POWER) / _POWER_STEP
        places += cells * np.rint(powers.clip(0, _POWERS - 1)).astype(np.intp)[:, None]

        expected = means.take(places).view(np.complex64)
        overlap = qam.unit * (z[:, None] @ expected.conj()[:, :, None])[:, 0, 0] / z.shape[1]
        energy = 2 * qam.unit**2 * squares.take(places).mean(axis=1).astype(float)
        before = gain, error
        gain = overlap.astype(np.complex128) / energy
        error = np.maximum(1 - abs(gain) ** 2 * energy, 1e-6)

    residual = 1 - 2 * (before[0].conj() * overlap).real + abs(before[0]) ** 2 * energy
    entropy = 2 * entropies.take(places).mean(axis=1)
    return Fit(gain, error, entropy - np.log(before[1]) - residual / before[1])


@cache
def _tables(count: int) -> tuple[AnyArray, ...]:
    """The posterior's mean, mean square and entropy on an axis, by error power and value, flat."""
    levels = np.arange(1.0 - count, count, 2)
    half = _CELLS_PER_LEVEL * (2 * count + _MARGIN)
    values = (np.arange(-half, half) + 0.5) / _CELLS_PER_LEVEL
    powers = _LEAST_POWER * np.exp(_POWER_STEP * np.arange(_POWERS))
    posteriors = _likelihoods(values[None], powers[:, None], levels).reshape(count, -1)
    posteriors /= posteriors.sum(axis=0)
    entropies = -(posteriors * np.log(posteriors)).sum(axis=0)
    moments = levels @ posteriors, levels**2 @ posteriors, entropies
    return tuple(each.astype(np.float32) for each in moments)


def _likelihoods(values: RealArray, errors: RealArray, levels: RealArray) -> RealArray:
    """Those of each level, over the nearest one's: (levels, rows, samples)."""
    distances = (values - levels[:, None, None]) ** 2
    exponents = (distances.min(axis=0) - distances) / errors
    return np.asarray(np.exp(np.maximum(exponents, -_MOST_SURE, out=exponents), out=exponents))


def _invertible(gain: AnyArray) -> AnyArray:
    return np.where(abs(gain) < 1e-9, 1e-9, gain)
