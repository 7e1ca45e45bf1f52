"""Where the jammer may stand and how widely it may scatter, as a map from a unit box."""

import math
from itertools import combinations

import numpy as np

from jamopt._base.types import AnyArray, RealArray
from jamopt.channel import ChannelModel, Place
from jamopt.errors import InputError, warn

# Points in a beamwidth. Worst positions lie 2 beamwidths apart, or a tenth of one with sharp paths.
_SMOOTH, _SHARP = 3, 30
_MOST_POINTS = 20_000
_CHEAP = 2**21  # entries of all the grid's covariances


class Disc:
    """A disc about the stated place, less what is too near a site, with a range of spreads.

    The box's axes are two for the position and one for the spread. `counts` is the grid that
    resolves each; an axis with one point does not matter.
    """

    def __init__(
        self,
        model: ChannelModel,
        place: Place,
        radius_m: float,
        min_distance_m: float,
        spreads_deg: tuple[float, float] | None,
    ) -> None:
        self.model = model
        self.place = place
        self.radius_m = radius_m
        spread, factor_db = model.fading(place)
        self.spreads_deg = spreads_deg if spreads_deg and factor_db < math.inf else (spread, spread)
        self._centre = complex(*place.position_m)
        self._sites = np.array(model.sites_m) @ [1, 1j]
        distances = abs(self._centre - self._sites)
        self._nearest = np.minimum(distances, min_distance_m)
        self._rise = place.height_m - model.height_m
        if not self._rise and np.any((distances <= radius_m) & (self._nearest == 0)):
            raise InputError(
                "jammer.uncertainty.radius_m reaches a site, where the jammer's gain has no bound. "
                "Lower it, or raise cell.min_distance_m."
            )
        beam_deg = math.degrees(1 / (max(model.panel) * model.spacing))
        is_sharp = factor_db > -10 or self.spreads_deg[0] < 2 * beam_deg
        self.counts = self._counts(is_sharp)

    def grid(self, counts: AnyArray) -> RealArray:
        """(*counts, 3)."""
        lines = (np.linspace(0, 1, count) for count in counts)
        return np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)

    def places(self, points: RealArray) -> list[Place]:
        spreads = np.interp(points[:, 2], (0, 1), self.spreads_deg).tolist()
        return [
            self.place._replace(position_m=(z.real, z.imag), angular_spread_deg=spread)
            for z, spread in zip(self._positions(points).tolist(), spreads, strict=True)
        ]

    def allows(self, z: AnyArray) -> AnyArray:
        """Whether each x + jy lies in the region."""
        slack = 1e-9 * (self.radius_m + abs(self._centre))
        is_clear = (abs(z[..., None] - self._sites) >= self._nearest - slack).all(axis=-1)
        return np.asarray(is_clear & (abs(z - self._centre) <= self.radius_m + slack))

    def _positions(self, points: RealArray) -> AnyArray:
        if not self.radius_m:
            return np.full(len(points), self._centre)
        if len(self._sites) == 1:
            return self._about_the_site(points[:, 0], points[:, 1])
        return self._nearest_allowed(
            self._centre + self.radius_m * (2 * points[:, :2] - 1) @ [1, 1j]
        )

    def _about_the_site(self, across: RealArray, along: RealArray) -> AnyArray:
        """By direction, and by distance from the nearest allowed point in it."""
        offset = self._centre - self._sites[0]
        radius = self.radius_m
        nearest = self._nearest[0]
        d = abs(offset)
        if radius >= d + nearest:
            widest = math.pi
        elif d**2 - radius**2 >= nearest**2:
            widest = math.asin(radius / d)
        else:
            widest = math.acos(max((d**2 + nearest**2 - radius**2) / (2 * d * nearest), -1))
        # The sine takes the square root out of the distance at the disc's edges.
        turn = widest * (2 * across - 1 if widest == math.pi else -np.cos(np.pi * across))
        half = np.sqrt(np.maximum(radius**2 - (d * np.sin(turn)) ** 2, 0))
        near, far = (np.maximum(d * np.cos(turn) + sign * half, nearest) for sign in (-1, 1))
        direction = np.exp(1j * (np.angle(offset) + turn))
        return np.asarray(self._sites[0] + (near + along * (far - near)) * direction)

    def _nearest_allowed(self, z: AnyArray) -> AnyArray:
        """The point itself, or else the nearest on one of the circles, or where two cross."""
        is_met = abs(self._sites - self._centre) < self.radius_m + self._nearest
        centres = np.append(self._sites[is_met], self._centre)
        radii = np.append(self._nearest[is_met], self.radius_m)
        corners = [self._centre]
        for (a, r), (b, s) in combinations(zip(centres, radii, strict=True), 2):
            if abs(r - s) < (d := abs(b - a)) < r + s:
                turn = math.acos(min(max((d**2 + r**2 - s**2) / (2 * d * r), -1), 1))
                corners += [a + r * (b - a) / d * np.exp(1j * sign * turn) for sign in (-1, 1)]
        on_circles = centres + radii * np.exp(1j * np.angle(z[:, None] - centres))
        options = np.hstack([z[:, None], on_circles, np.tile(corners, (len(z), 1))])
        distances = np.where(self.allows(options), abs(options - z[:, None]), np.inf)
        return np.asarray(options[np.arange(len(z)), distances.argmin(axis=1)])

    def _counts(self, is_sharp: bool) -> AnyArray:
        """Enough points for the fastest that any site sees the jammer cross its beams."""
        # A stronger copy of a covariance is always worse, so on flat ground the disc is an arc.
        is_arc = len(self._sites) == 1 and not self._rise
        per_beam = _SMOOTH if not is_sharp else _SHARP if is_arc else _SHARP // 2
        apertures = np.multiply(self.model.panel, self.model.spacing)
        sample = self.grid(np.array([33, 33, 1])).reshape(-1, 3)
        offsets = self._positions(sample).reshape(33, 33, 1) - self._sites
        ranges = np.hypot(abs(offsets), self._rise)
        beams = np.array([offsets.imag / ranges * apertures[0], self._rise / ranges * apertures[1]])
        crossed = [
            32 * np.quantile(abs(np.diff(beams, axis=n)).max(axis=(0, 3)), 0.98) for n in (1, 2)
        ]
        # A spread moves the edges of the scattering, and more gently than a position does.
        crossed.append(math.radians(np.ptp(self.spreads_deg)) * apertures[0] * 2 / per_beam)
        counts = np.maximum(np.ceil(per_beam * np.array(crossed)), (17, 9, 5))
        counts[[not self.radius_m, is_arc or not self.radius_m, not np.ptp(self.spreads_deg)]] = 1
        if is_sharp and counts[0] > 1:
            # The design pushes the worst cases into the grid's gaps, and small arrays are cheap.
            affordable = min(
                _CHEAP / (self.model.antennas**2 * len(self._sites)), 500 if is_arc else 10_000
            )
            counts[: 2 - is_arc] *= max(affordable / counts.prod(), 1) ** (1 / (2 - is_arc))
        if (excess := counts.prod() / _MOST_POINTS) > 1:
            thinning = excess ** (1 / np.count_nonzero(counts > 1))
            counts = np.maximum(np.ceil(counts / thinning), np.minimum(counts, 5))
            if per_beam / thinning < 2:
                warn(
                    "The region is too large to search at two points a beamwidth, so the true "
                    "worst case may be lower. Lower jammer.uncertainty.radius_m."
                )
        return np.asarray(counts, int)
