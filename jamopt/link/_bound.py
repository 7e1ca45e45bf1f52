"""The rate that any detector achieves, with means over blocks for its expectations.

    g = E[x̂ x*]        ρ = |g|² / E|x̂ - g x|²

For x̂ = vᴴ y with v from the pilots alone that is the paper's (39), whose mean over data is known.
"""

from typing import NamedTuple

import numpy as np

from jamopt._base.types import ComplexArray, RealArray
from jamopt._receivers.linear import Combiner
from jamopt._receivers.registry import Design
from jamopt.link._signals import Blocks
from jamopt.scenario import DATA, Powers, Scenario


class Measured(NamedTuple):
    """Each user's SINR, and the standard error of its SE; None for a closed form."""

    sinrs: RealArray
    standard_errors: RealArray | None = None


class Tally:
    """Running moments of one receiver's gain and error, for every user. A block is one sample."""

    def __init__(self, scenario: Scenario, powers: Powers) -> None:
        count = scenario.user_count
        self._data_share = 1 - scenario.equal_power_share
        self._data_power = scenario.by_transmitter(powers)[:, DATA]
        self._distortion = scenario.transmitters.impairment[:count] ** 2
        self._blocks = 0
        self._sums = np.zeros((count, 3))
        self._products = np.zeros((count, 3, 3))

    def add(self, design: Design, blocks: Blocks) -> None:
        if isinstance(design, Combiner):
            self.add_combiners(design.combine(blocks.projected), blocks.channels)
        else:
            self._add_estimates(design(blocks.pilot, blocks.data), blocks.symbols)

    def add_combiners(self, combiners: ComplexArray, channels: ComplexArray) -> None:
        """Take in blocks: combiners (N, K, M) and channels (N, transmitters, M)."""
        combiners = self._scaled(combiners)
        gains = combiners.conj() @ channels.swapaxes(1, 2)
        users = np.arange(combiners.shape[1])
        own = gains[:, users, users] * np.sqrt(self._data_power[users] * (1 - self._distortion))
        if not self._blocks:
            # Moments about a first estimate of the gain keep their digits at a high SINR.
            self._centre = own.mean(axis=0)
        heard = self._data_power * abs(gains) ** 2
        heard[:, users, users] *= self._distortion
        swing = own - self._centre
        self._add(swing, heard.sum(axis=2) + _energies(combiners) + abs(swing) ** 2)

    def measured(self) -> Measured:
        """The standard error comes from the delta method."""
        means = self._sums / self._blocks
        covariance = self._products / self._blocks - means[:, :, None] * means[:, None, :]
        swing = means[:, 0] + 1j * means[:, 1]
        gain = self._centre + swing
        unwanted = means[:, 2] - abs(swing) ** 2
        unwanted[unwanted <= 0] = 1  # a zero output, whose gain is zero too
        sinr = abs(gain) ** 2 / unwanted
        by_gain = 2 * (gain + sinr * swing)
        slopes = np.array([by_gain.real, by_gain.imag, -sinr]).T / unwanted[:, None]
        variance = np.einsum("ka,kab,kb->k", slopes, covariance, slopes) / (self._blocks - 1)
        by_sinr = self._data_share / (np.log(2) * (1 + sinr))
        return Measured(sinr, by_sinr * np.sqrt(np.maximum(variance, 0)))

    def _add_estimates(self, estimates: ComplexArray, symbols: ComplexArray) -> None:
        estimates = self._scaled(estimates)
        if not self._blocks:
            self._centre = (estimates * symbols.conj()).sum(axis=(0, 2))
            self._centre /= _energies(symbols).sum(axis=0)
        errors = estimates - self._centre[:, None] * symbols
        self._add((errors * symbols.conj()).mean(axis=2), _energies(errors) / errors.shape[2])

    def _scaled(self, outputs: ComplexArray) -> ComplexArray:
        """The rate does not depend on a user's scale, but its fourth powers can overflow."""
        if not self._blocks:
            largest = abs(outputs).max(axis=(0, 2))[:, None]
            self._scale = 1 / np.where(largest > 1e-300, largest, 1.0)
        return np.asarray(outputs * self._scale)

    def _add(self, swing: ComplexArray, unwanted: RealArray) -> None:
        """Each block's mean of (x̂ - c x) x* and of |x̂ - c x|², about the centre c: (N, K)."""
        features = np.array([swing.real, swing.imag, unwanted]).transpose(2, 0, 1)
        self._blocks += len(swing)
        self._sums += features.sum(axis=2)
        self._products += features @ features.swapaxes(1, 2)


def _energies(vectors: ComplexArray) -> RealArray:
    return np.asarray(np.einsum("nkm,nkm->nk", vectors.conj(), vectors).real)
