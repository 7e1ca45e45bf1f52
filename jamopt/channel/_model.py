"""From a position in the cell to a channel."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from jamopt._base import checks, linalg
from jamopt._base.limits import MAX_ANTENNAS, MAX_LEVEL
from jamopt._base.types import ComplexArray, RealArray
from jamopt.channel._correlation import (
    DISTRIBUTIONS,
    MAX_APERTURE,
    exponential,
    scattering,
    steering,
)
from jamopt.channel._random import Who, shadowing_field, standard_shadowing, standard_variations
from jamopt.errors import InputError, one_of

MODELS = ("local-scattering", "exponential", "uncorrelated")

_BATCH = 2**18  # entries of the matrices built at a time


class Place(NamedTuple):
    """Who stands where. A spread or a Rician factor of None is the model's own."""

    who: Who
    position_m: tuple[float, float]
    height_m: float = 0.0
    angular_spread_deg: float | None = None
    rician_factor_db: float | None = None


@dataclass(frozen=True)
class ChannelModel:
    """Arrays that face +x, and the channel around them. The fields are the problem file's keys.

    `antennas` and `shape` are those of each site. `wrap_side_m` is the side of a cell that wraps
    around.
    """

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
    _: KW_ONLY
    shape: tuple[int, int] | None = None
    height_m: float = 0.0
    sites_m: Sequence[Sequence[float]] = ((0.0, 0.0),)
    elevation_spread_deg: float = 0.0
    rician_factor_db: float = -math.inf
    shadowing_db: float = field(default=0.0, repr=False)  # stored tables know a model by its repr
    decorrelation_distance_m: float = field(default=0.0, repr=False)
    wrap_side_m: float | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        sites = checks.numeric("sites_m", np.asarray(self.sites_m))
        if sites.shape[1:] != (2,) or not sites.size or not np.isfinite(sites).all():
            raise InputError(
                "sites_m must hold an x and a y for each site, like [[0, 0], [60, 0]]."
            )
        vars(self).update(
            antennas=checks.whole("antennas", self.antennas, 1, MAX_ANTENNAS // len(sites)),
            model=one_of("model", self.model, MODELS),
            sites_m=tuple(map(tuple, sites.astype(float).tolist())),
            shape=self.shape and tuple(checks.whole("shape", n, 1) for n in self.shape),
        )
        if len(self.panel) != 2 or math.prod(self.panel) != self.antennas:
            raise InputError(f"shape must be the columns and rows of the {self.antennas} antennas.")
        if self.model == "exponential" and self.panel[1] > 1:
            raise InputError(
                "The exponential model is for line arrays, and shape has several rows. Use "
                '"local-scattering".'
            )
        checks.real("variation_db", self.variation_db, 0, 30)
        checks.real("shadowing_db", self.shadowing_db, 0, 30)
        checks.real("decorrelation_distance_m", self.decorrelation_distance_m, 0)
        if self.wrap_side_m is not None:
            checks.real("wrap_side_m", self.wrap_side_m, 1e-6)
        checks.real("path_loss_exponent", self.path_loss_exponent, 0)
        checks.real("reference_distance_m", self.reference_distance_m, 1e-6)
        checks.real("elevation_spread_deg", self.elevation_spread_deg, 0, 360)
        checks.real("height_m", self.height_m, -math.inf)

    @property
    def panel(self) -> tuple[int, int]:
        """The columns and the rows; a line array has one row."""
        return self.shape or (self.antennas, 1)

    def gain_db(self, distance_m: float) -> float:
        """The mean gain per antenna over the noise."""
        return self._gains_db(np.array(distance_m)).item()

    def covariance(self, position_m: Sequence[float], user_index: int | None) -> ComplexArray:
        """E h hᴴ of a transmitter on the ground at (x, y), over the noise: (M, M).

        `user_index` picks the transmitter's own gain variations; None is the jammer.
        """
        scattered, steady = self.channel(position_m, user_index)
        parts = steady.reshape(len(self.sites_m), -1)
        return scattered + linalg.dense(parts[:, :, None] * parts[:, None].conj())

    def channel(
        self,
        position_m: Sequence[float],
        user_index: int | None,
        *,
        height_m: float = 0.0,
        angular_spread_deg: float | None = None,
        rician_factor_db: float | None = None,
    ) -> tuple[ComplexArray, ComplexArray]:
        """The scattered part's covariance (M, M) and the line of sight (M,), for `Scenario`."""
        x, y = (checks.real("position_m", value, -math.inf) for value in position_m)
        height_m = checks.real("height_m", height_m, -math.inf)
        place = Place(Who.of(user_index), (x, y), height_m, angular_spread_deg, rician_factor_db)
        scattered, steady = self.channels([place])
        return linalg.dense(scattered)[0], steady[0]

    def channels(self, places: Sequence[Place]) -> tuple[ComplexArray, ComplexArray]:
        """The same for many, with one block for each site: (n, sites, m, m) and (n, M)."""
        seen = self.seen_from_sites(np.array([place.position_m for place in places], float))
        offsets = seen - self.sites_m
        rise = np.array([[place.height_m - self.height_m] for place in places])
        ground = np.hypot(offsets[..., 0], offsets[..., 1])
        azimuth = np.arctan2(offsets[..., 1], offsets[..., 0]).ravel()
        elevation = np.arctan2(rise, ground).ravel()
        amplitudes = self._amplitudes(places, seen, np.hypot(ground, rise)).reshape(
            len(azimuth), -1
        )
        spread, factor_db = np.repeat([self.fading(p) for p in places], len(self.sites_m), 0).T
        log_factor = factor_db[:, None] * math.log(10) / 10
        spreading, direct = amplitudes * np.sqrt([expit(-log_factor), expit(log_factor)])

        size = self.antennas
        scattered = np.empty((len(azimuth), size, size), np.complex128)
        step = max(_BATCH // max(size**2, 500), 1)
        for start in range(0, len(azimuth), step):
            n = slice(start, start + step)
            scattered[n] = self._correlations(azimuth[n], elevation[n], np.radians(spread[n]))
            scattered[n] *= spreading[n, :, None] * spreading[n, None, :]
        steady = direct * steering(self.panel, self.spacing, azimuth, elevation)
        return scattered.reshape(len(places), -1, size, size), steady.reshape(len(places), -1)

    def seen_from_sites(self, positions_m: RealArray) -> RealArray:
        """The copy of each of n positions that is nearest to each site: (n, sites, 2)."""
        offsets = positions_m[:, None] - self.sites_m
        if self.wrap_side_m is None:
            return np.broadcast_to(positions_m[:, None], offsets.shape)
        steps = np.clip(np.round(offsets / self.wrap_side_m), -1, 1)
        return np.asarray(positions_m[:, None] - self.wrap_side_m * steps)

    @property
    def site_copies_m(self) -> RealArray:
        """The sites, with their copies if the cell wraps around: (n, 2)."""
        steps = [(0, 0)] if self.wrap_side_m is None else list(product((0, -1, 1), repeat=2))
        shifts = (self.wrap_side_m or 0.0) * np.array(steps)
        return np.asarray(shifts[:, None] + self.sites_m).reshape(-1, 2)

    def fading(self, place: Place) -> tuple[float, float]:
        """Its angular spread and its Rician factor."""
        spread = place.angular_spread_deg
        factor = place.rician_factor_db
        spread = self.angular_spread_deg if spread is None else spread
        factor = self.rician_factor_db if factor is None else factor
        if factor not in (-math.inf, math.inf):
            factor = checks.real("rician_factor_db", factor, -math.inf)
        return checks.real("angular_spread_deg", spread, 0, 360), factor

    def _gains_db(self, distances_m: RealArray) -> RealArray:
        decades = np.log10(distances_m / self.reference_distance_m)
        loss_db = 10 * self.path_loss_exponent * decades
        return np.asarray(self.reference_gain_db - loss_db - self.noise_db)

    def _amplitudes(
        self, places: Sequence[Place], seen: RealArray, distances: RealArray
    ) -> RealArray:
        """√β at each antenna, with the shadowing and the gain variations: (n, M)."""
        for n, site in np.argwhere(distances == 0):
            stands = "the station" if len(self.sites_m) == 1 else f"site {site + 1}"
            raise InputError(
                f"The position of {places[n].who} is {places[n].position_m}, where {stands} stands "
                "and the path loss has no value. Move it away, or give it another height_m."
            )
        gains_db = self._gains_db(distances).repeat(self.antennas, axis=1)
        for place, points, own in zip(places, seen, gains_db, strict=True):
            if not own.max() <= 10 * math.log10(MAX_LEVEL):
                raise InputError(
                    f"The gain of {place.who} is {own.max():.0f} dB over the noise. Check its "
                    "position, the path loss and noise_db."
                )
            if self.shadowing_db:
                own += self.shadowing_db * self._shadowing(place, points).repeat(self.antennas)
            if self.variation_db:
                own += self.variation_db * standard_variations(self.seed, place.who, len(own))
        return np.asarray(10 ** (gains_db / 20))

    def _shadowing(self, place: Place, seen: RealArray) -> RealArray:
        """A standard normal value for each site. `seen` has the copy that each one sees."""
        if not self.decorrelation_distance_m:
            return standard_shadowing(self.seed, place.who, len(seen))
        copies, own = np.unique(seen, axis=0, return_inverse=True)
        values = shadowing_field(self.seed, copies / self.decorrelation_distance_m, len(seen))
        return np.asarray(values[own.ravel(), np.arange(len(seen))])

    def _correlations(
        self, azimuth: RealArray, elevation: RealArray, spread: RealArray
    ) -> ComplexArray:
        if self.model == "uncorrelated":
            return np.eye(self.antennas, dtype=np.complex128)
        if self.model == "exponential":
            angles = np.degrees(azimuth)
            return np.array([exponential(self.antennas, a, self.correlation) for a in angles])
        most = MAX_APERTURE / max(self.panel)
        cure = "It is in wavelengths."
        spacing = checks.real("spacing", self.spacing, 0, most, cure)
        kind = DISTRIBUTIONS[one_of("distribution", self.distribution, DISTRIBUTIONS)]
        tilt = math.radians(self.elevation_spread_deg)
        return scattering(self.panel, spacing, kind, azimuth, elevation, spread, tilt)
