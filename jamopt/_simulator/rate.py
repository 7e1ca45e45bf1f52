"""The rate that any detector achieves, with means over blocks for its expectations.

    g = E[x̂ x*]        ρ = |g|² / E|x̂ - g x|²

For x̂ = vᴴ y with v from the pilots alone that is the paper's (39), whose mean over data is known.
"""

import numpy as np

from jamopt._base.measurements import Measurement
from jamopt._base.types import ComplexArray, RealArray
from jamopt._receivers.design import Combiner, Design
from jamopt._simulator.measure import Metric
from jamopt._simulator.uplink import Heard, Uplink
from jamopt.scenario import DATA, Scenario


class Rate(Metric):
    """Running moments of one design's gain and error, for every user. A block is one sample.

    Its features are the means of (x̂ - c x) x* and of |x̂ - c x|², about a first estimate c of the
    gain. That keeps their digits at a high SINR.
    """

    name = "sinr"
    heading = "Rates"

    def __init__(self, uplink: Uplink) -> None:
        self._uplink = uplink
        count = uplink.scenario.user_count
        self.blocks = 0
        self._sums = np.zeros((count, 3))
        self._products = np.zeros((count, 3, 3))

    def add(self, design: Design, heard: Heard) -> None:
        if isinstance(design, Combiner):
            swing, unwanted = self._of_combiners(design, heard)
        else:
            swing, unwanted = self._of_estimates(design(heard.pilot, heard.data), heard.symbols)
        self.take(np.array([swing.real, swing.imag, unwanted]).transpose(2, 0, 1))

    def take(self, features: RealArray) -> None:
        """Take in the features of N blocks: (K, 3, N)."""
        self.blocks += features.shape[2]
        self._sums += features.sum(axis=2)
        self._products += features @ features.swapaxes(1, 2)

    def measured(self) -> Measurement:
        """Each user's ρ. Its standard error comes from the delta method."""
        means = self._sums / self.blocks
        covariance = self._products / self.blocks - means[:, :, None] * means[:, None, :]
        sinrs, slopes = self.linearised(means)
        variance = np.einsum("ka,kab,kb->k", slopes, covariance, slopes) / (self.blocks - 1)
        return Measurement.of(self.name, sinrs, np.sqrt(np.maximum(variance, 0)))

    def linearised(self, means: RealArray) -> tuple[RealArray, RealArray]:
        """Each user's ρ at these mean features (K, 3), and its slopes in them."""
        swing = means[:, 0] + 1j * means[:, 1]
        gain = self._centre + swing
        unwanted = means[:, 2] - abs(swing) ** 2
        unwanted[unwanted <= 0] = 1  # a zero output, whose gain is zero too
        sinrs = abs(gain) ** 2 / unwanted
        by_gain = 2 * (gain + sinrs * swing)
        return sinrs, np.array([by_gain.real, by_gain.imag, -sinrs]).T / unwanted[:, None]

    def _of_combiners(self, design: Combiner, heard: Heard) -> tuple[ComplexArray, RealArray]:
        combiners = self._scaled(design.combiners(heard.pilot), design.scales())
        gains, errors = gains_and_errors(self._uplink, combiners, heard)
        if not self.blocks:
            self._centre = gains.mean(axis=0)
        swing = gains - self._centre
        return swing, errors + _squares(swing)

    def _of_estimates(
        self, estimates: ComplexArray, symbols: ComplexArray
    ) -> tuple[ComplexArray, RealArray]:
        estimates = self._scaled(estimates)
        if not self.blocks:
            self._centre = (estimates * symbols.conj()).sum(axis=(0, 2))
            self._centre /= _squares(symbols).sum(axis=(0, 2))
        errors = estimates - self._centre[:, None] * symbols
        return (errors * symbols.conj()).mean(axis=2), _squares(errors).mean(axis=2)

    def _scaled(self, outputs: ComplexArray, scales: RealArray | float = 1.0) -> ComplexArray:
        """The rate does not depend on a user's scale, but its fourth powers can overflow."""
        scales = np.where(np.greater(scales, 0), scales, 1.0)
        if not self.blocks:
            largest = abs(outputs).max(axis=(0, 2))
            self._scale = 1 / np.where(largest > 1e-300, largest, 1.0) / scales
        return np.asarray(outputs * (self._scale * scales)[:, None])


class RateByBlock(Rate):
    """A `Rate` that keeps each block's features, to compare two attacks block by block."""

    def __init__(self, uplink: Uplink) -> None:
        super().__init__(uplink)
        self._features = np.zeros((uplink.scenario.user_count, 3, 0))

    def take(self, features: RealArray) -> None:
        self.blocks += features.shape[2]
        self._features = np.concatenate([self._features, features], axis=2)

    def over_first(self, blocks: int) -> tuple[RealArray, RealArray]:
        """Each user's ρ on so many blocks, and each block's part in its error: (K, blocks)."""
        features = self._features[:, :, :blocks]
        means = features.mean(axis=2)
        sinrs, slopes = self.linearised(means)
        return sinrs, np.einsum("ka,kan->kn", slopes, features - means[:, :, None])


def gains_and_errors(
    uplink: Uplink, combiners: ComplexArray, heard: Heard
) -> tuple[ComplexArray, RealArray]:
    """Each block's exact gain and error power under these combiners (N, K, M): (N, K) each."""
    conjugates = combiners.conj()
    gains = conjugates @ heard.channels.swapaxes(1, 2)
    users = np.arange(combiners.shape[1])
    powers = np.tile(uplink.signal[:, DATA], (len(users), 1))
    powers[users, users] = 0
    errors = (_squares(gains) * (powers + uplink.distortion[:, DATA])).sum(axis=2)
    if heard.further is not None:
        errors += _squares(conjugates @ heard.further.swapaxes(1, 2)).sum(axis=2)
    errors += _squares(combiners) @ uplink.noise[DATA]
    return gains[:, users, users] * np.sqrt(uplink.signal[users, DATA]), errors


def as_rates(scenario: Scenario, sinrs: Measurement) -> Measurement:
    """Measured SINRs as SEs in bit/s/Hz, with the standard errors of those."""
    values = np.array(sinrs.values)
    slopes = (1 - scenario.equal_power_share) / (np.log(2) * (1 + values))
    rates = scenario.spectral_efficiency(values)
    return Measurement.of("spectral_efficiency", rates, slopes * sinrs.standard_errors)


def _squares(values: ComplexArray) -> RealArray:
    return values.real**2 + values.imag**2
