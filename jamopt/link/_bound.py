"""The SINR bound of the paper's (39), with means over blocks for its expectations."""

import numpy as np

from jamopt._base.types import ComplexArray, RealArray
from jamopt.scenario import Powers, Scenario


class Tally:
    """Running moments of one receiver's gain and interference, for every user."""

    def __init__(self, scenario: Scenario, powers: Powers) -> None:
        count = scenario.user_count
        self._scenario = scenario
        self._data_power = scenario.by_transmitter(powers)[:, 1]
        self._distortion = scenario.transmitters.impairment[:count] ** 2
        self._wanted = self._data_power[:count] * (1 - self._distortion)
        self._blocks = 0
        self._centre = np.zeros(count, np.complex128)
        self._sums, self._products = np.zeros((count, 3)), np.zeros((count, 3, 3))

    def add(self, combiners: ComplexArray, channels: ComplexArray) -> None:
        """Take in blocks: combiners (N, K, M) and channels (N, transmitters, M)."""
        if not self._blocks:
            # The bound does not depend on a combiner's scale, but its fourth powers can overflow.
            largest = abs(combiners).max(axis=(0, 2))[:, None]
            self._scale = np.where(largest > 1e-300, largest, 1.0)
        combiners = combiners / self._scale
        gains = combiners.conj() @ channels.swapaxes(1, 2)
        users = np.arange(len(self._wanted))
        own = gains[:, users, users]
        if not self._blocks:
            # Moments about a first estimate of the mean keep their digits at a high SINR.
            self._centre = own.mean(axis=0)
        heard = self._data_power * abs(gains) ** 2
        heard[:, users, users] *= self._distortion
        swing = own - self._centre
        noise = np.einsum("nkm,nkm->nk", combiners.conj(), combiners).real
        unwanted = heard.sum(axis=2) + noise + self._wanted * abs(swing) ** 2

        features = np.array([swing.real, swing.imag, unwanted]).transpose(2, 0, 1)
        self._blocks += len(own)
        self._sums += features.sum(axis=2)
        self._products += features @ features.swapaxes(1, 2)

    def rates(self) -> tuple[RealArray, RealArray]:
        """Each user's SE, and its standard error by the delta method."""
        means = self._sums / self._blocks
        covariance = self._products / self._blocks - means[:, :, None] * means[:, None, :]
        swing = means[:, 0] + 1j * means[:, 1]
        gain = self._centre + swing
        unwanted = means[:, 2] - self._wanted * abs(swing) ** 2
        unwanted[unwanted <= 0] = 1  # a zero combiner, whose gain is zero too
        sinr = self._wanted * abs(gain) ** 2 / unwanted

        by_gain = 2 * self._wanted * (gain + sinr * swing)
        slopes = np.array([by_gain.real, by_gain.imag, -sinr]).T / unwanted[:, None]
        variance = np.einsum("ka,kab,kb->k", slopes, covariance, slopes) / (self._blocks - 1)
        by_sinr = (1 - self._scenario.equal_power_share) / (np.log(2) * (1 + sinr))
        return self._scenario.spectral_efficiency(sinr), by_sinr * np.sqrt(np.maximum(variance, 0))
