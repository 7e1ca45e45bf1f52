"""A jammer anywhere in a region, and the search for its worst place against a given matrix A."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product

import numpy as np

from jamopt._attacks.disc import Disc
from jamopt._attacks.judge import Judge
from jamopt._attacks.kind import Candidate, Outcome, stated_candidate
from jamopt._base import linalg
from jamopt._base.types import AnyArray, RealArray
from jamopt.channel import Place
from jamopt.scenario import Channels, Interval, Transmitters
from jamopt.solution import Attack

_BATCH = 2**17  # entries of the covariances that are built at a time
_REMEMBERED = 2**23  # entries of those that are kept for a grid
_SAMPLED_SPREADS = 9
_QUICK_POINTS = 100
_MOST_PEAKS = 500
_FLAT = 2e-4  # between a peak and its neighbours, when its refinement ends


class Region:
    """Any position in a disc, with any of its spreads."""

    is_proved = False

    def __init__(self, table: Transmitters, zetas: Interval, disc: Disc) -> None:
        self.disc = disc
        self._table = table
        self._zetas = zetas
        self._remembered: dict[tuple[int, ...], list[Channels]] = {}

    def holds(self, attack: Attack) -> bool:
        return attack.position_m is not None

    def samples(self) -> list[Attack]:
        spreads = np.unique(np.linspace(*self.disc.spreads_deg, _SAMPLED_SPREADS)).tolist()
        return [Attack(0.5, self.disc.place.position_m, spread) for spread in spreads]

    def worst(self, judge: Judge, thorough: bool) -> list[Outcome]:
        if judge.together is None:
            return []
        return self._search(judge) if thorough else self._scan(judge)

    def at(self, judges: Sequence[Judge], places: Sequence[Place]) -> RealArray:
        """1/ρ with the jammer at each of these places, and its worst ζ: (judges, 2, n)."""
        each = (
            [j.harms(channels, self._zetas) for j in judges] for channels in self._built(places)
        )
        return np.concatenate(list(each), axis=2)

    def candidate(self, attack: Attack) -> Candidate:
        assert attack.position_m
        place = self.disc.place._replace(
            position_m=attack.position_m, angular_spread_deg=attack.angular_spread_deg
        )
        stated = stated_candidate(self._table, self._zetas)
        return stated._replace(channels=next(self._built([place])))

    def _built(self, places: Sequence[Place]) -> Iterator[Channels]:
        """A few at a time, so that a large region never fills the memory."""
        model = self.disc.model
        stated = self._table.covariance[0]
        step = max(_BATCH // stated.size, 1)
        for start in range(0, len(places), step):
            scattered, steady = model.channels(places[start : start + step])
            scattered = np.ascontiguousarray(linalg.recut(scattered, stated.shape[-1]))
            yield Channels.at_sites(scattered, steady, len(model.sites_m))

    def _on_grid(self, judge: Judge, counts: AnyArray) -> tuple[RealArray, RealArray]:
        """The grid's local maxima, with their harms and splits (2, n)."""
        grid = self.disc.grid(counts)
        points = grid.reshape(-1, 3)
        built: Iterable[Channels] | None = self._remembered.get(grid.shape)
        if built is None:
            built = self._built(self.disc.places(points))
            if len(points) * self._table.covariance[0].size <= _REMEMBERED:
                built = self._remembered[grid.shape] = list(built)
        found = np.hstack([judge.harms(channels, self._zetas) for channels in built])
        harms = found[0].reshape(grid.shape[:-1])
        best = _starts(harms)
        return points[best], found[:, best]

    def _scan(self, judge: Judge) -> list[Outcome]:
        counts = self.disc.counts
        thinning = max(counts.prod() / _QUICK_POINTS, 1) ** (1 / max(int(np.sum(counts > 1)), 1))
        fewer = np.maximum(np.ceil(counts / thinning), np.minimum(counts, 2)).astype(int)
        return _outcomes(self.disc, *self._on_grid(judge, fewer))

    def _search(self, judge: Judge) -> list[Outcome]:
        """Each local maximum of the full grid climbs to its best neighbour, or halves its step."""
        points, found = self._on_grid(judge, self.disc.counts)
        lines = [(-1, 0, 1) if count > 1 else (0,) for count in self.disc.counts]
        moves = np.array([move for move in product(*lines) if any(move)]) / np.maximum(
            self.disc.counts - 1, 1
        )
        steps, climbing = np.full(len(points), 0.5), np.arange(len(points))
        while len(climbing) and len(moves):
            tried = np.clip(points[climbing, None] + steps[climbing, None, None] * moves, 0, 1)
            seen = self.at([judge], self.disc.places(tried.reshape(-1, 3))).reshape(
                2, len(tried), -1
            )
            going = []
            for n, there, (harms, zetas) in zip(climbing, tried, seen.swapaxes(0, 1), strict=True):
                best = harms.argmax()
                change = abs(harms / found[0, n] - 1).max()
                # After a move along one axis the old neighbours are known to be lower.
                steps[n] /= (
                    2 if len(moves) == 2 or harms[best] <= found[0, n] * (1 + _FLAT / 20) else 1
                )
                if harms[best] > found[0, n]:
                    points[n] = there[best]
                    found[:, n] = (harms[best], zetas[best])
                could_lead = found[0, n] * (1 + 4 * change) >= found[0].max()
                going.append(change > _FLAT and steps[n] > 1e-4 and could_lead)
            climbing = climbing[going]
        return _outcomes(self.disc, points, found)


def _starts(harms: RealArray) -> AnyArray:
    """The local maxima, and then the crests of ridges that may rise above them between points."""
    from scipy.ndimage import maximum_filter  # slow to import, so only on use

    promise = harms.copy()
    for axis in (axis for axis, length in enumerate(harms.shape) if length > 2):
        line, gain = np.moveaxis(harms, axis, 0), np.moveaxis(promise, axis, 0)
        before, here, after = line[:-2], line[1:-1], line[2:]
        bend = np.maximum(2 * here - before - after, 1e-300)
        gain[1:-1] += np.where(here >= np.maximum(before, after), (after - before) ** 2, 0) / (
            4 * bend
        )
    is_peak = harms == maximum_filter(harms, 3)
    is_crest = (promise == maximum_filter(promise, 3)) & (promise > harms.max())
    places = np.flatnonzero(is_peak | is_crest)
    # One of each height: a level stretch is a single peak.
    distinct = np.unique(np.round(-np.log(promise.flat[places]), 10), return_index=True)[1]
    return np.asarray(places[distinct[:_MOST_PEAKS]])


def _outcomes(disc: Disc, points: RealArray, found: AnyArray) -> list[Outcome]:
    pairs = zip(disc.places(points), found.T.tolist(), strict=True)
    return [
        Outcome(harm, Attack(zeta, place.position_m, place.angular_spread_deg), place)
        for place, (harm, zeta) in pairs
    ]
