"""From a position in the cell to a channel covariance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from jamopt import _checks
from jamopt._limits import MAX_ANTENNAS, MAX_LEVEL
from jamopt._types import ComplexArray
from jamopt.channel._correlation import exponential, local_scattering
from jamopt.channel._random import standard_variations
from jamopt.errors import InputError, one_of

MODELS = ("local-scattering", "exponential", "uncorrelated")


@dataclass(frozen=True)
class ChannelModel:
    """An array at (0, 0) and the channel around it. The fields are the problem file's keys."""

    antennas: int
    spacing: float = 0.5
    noise_db: float = 0.0
    model: str = "local-scattering"
    distribution: str = "gaussian"
    angular_spread_deg: float = 10.0
    correlation: float = 0.5
    variation_db: float = 0.0
    path_loss_exponent: float = 3.76
    reference_distance_m: float = 125.0
    reference_gain_db: float = 0.0
    seed: int = 0

    def __post_init__(self) -> None:
        vars(self).update(
            antennas=_checks.whole("antennas", self.antennas, 1, MAX_ANTENNAS),
            model=one_of("model", self.model, MODELS),
        )
        _checks.real("variation_db", self.variation_db, 0, 30)
        _checks.real("path_loss_exponent", self.path_loss_exponent, 0)
        _checks.real("reference_distance_m", self.reference_distance_m, 1e-6)

    def gain_db(self, distance_m: float) -> float:
        """The mean gain per antenna over the noise."""
        decades = math.log10(distance_m / self.reference_distance_m)
        return self.reference_gain_db - 10 * self.path_loss_exponent * decades - self.noise_db

    def covariance(self, position_m: Sequence[float], user_index: int | None) -> ComplexArray:
        """The covariance of a transmitter at (x, y), over the noise: (M, M).

        `user_index` picks the transmitter's own gain variations; None is the jammer.
        """
        x, y = (_checks.real("position_m", value, -math.inf) for value in position_m)
        owner = "the jammer" if user_index is None else f"user {user_index + 1}"
        if x == y == 0:
            raise InputError(
                f"The position of {owner} is (0, 0), where the station stands and the path loss "
                "has no value. Move it away."
            )
        gain_db = self.gain_db(math.hypot(x, y))
        if not gain_db <= 10 * math.log10(MAX_LEVEL):
            raise InputError(
                f"The gain of {owner} is {gain_db:.0f} dB over the noise. Check its position, "
                "the path loss and noise_db."
            )
        gains_db = np.full(self.antennas, gain_db)
        if self.variation_db:
            gains_db += self.variation_db * standard_variations(
                self.seed, user_index, self.antennas
            )
        amplitudes = 10 ** (gains_db / 20)
        correlation = self._correlation(math.degrees(math.atan2(y, x)))
        return np.asarray(correlation * np.outer(amplitudes, amplitudes))

    def _correlation(self, angle_deg: float) -> ComplexArray:
        if self.model == "uncorrelated":
            return np.eye(self.antennas, dtype=np.complex128)
        if self.model == "exponential":
            return exponential(self.antennas, angle_deg, self.correlation)
        scattering = _remembered_scattering if self.antennas <= 256 else local_scattering
        return scattering(
            self.antennas, angle_deg, self.angular_spread_deg, self.distribution, self.spacing
        )


# Sweeps and the explorer ask for the same directions again and again.
_remembered_scattering = lru_cache(maxsize=64)(local_scattering)
