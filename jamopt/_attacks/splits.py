"""The jammers' worst splits against a given matrix A.

There 1/ρ = (1, 1 - ζ)ᵀ T (1, ζ) is a quadratic in their splits: concave along each, and indefinite
in all together. So its peak is a stationary point on one of the faces of the allowed box.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, product

import numpy as np

from jamopt._base.types import RealArray
from jamopt.scenario import Interval

MOST_APART = 10  # jammers for which all 3^J faces are tried; with more, the peak is searched for

_STARTS, _SWEEPS = 512, 50


def peaks(T: RealArray, box: Sequence[Interval], count: int) -> tuple[RealArray, RealArray]:
    """The highest few values of the quadratic at stationary points, and their splits."""
    low, high = np.array(box).T
    slope, H = T[0, 1:] + T[1:, 1:].sum(axis=0) - T[1:, 0], T[1:, 1:] + T[1:, 1:].T
    search = _on_faces if len(box) <= MOST_APART else _by_ascent
    splits = np.clip(np.vstack(list(search(slope, H, low, high))), low, high)
    values = quadratic(T, splits)
    order = np.argsort(-values, kind="stable")[:count]
    return values[order], splits[order]


def quadratic(T: RealArray, splits: RealArray) -> RealArray:
    """1/ρ at each row of splits."""
    ones = np.ones((len(splits), 1))
    return np.asarray(((np.hstack([ones, 1 - splits]) @ T) * np.hstack([ones, splits])).sum(axis=1))


def _on_faces(
    slope: RealArray, H: RealArray, low: RealArray, high: RealArray
) -> Iterator[RealArray]:
    """Where slope·ζ - ζᵀ H ζ / 2 peaks inside each face on which it is concave."""
    everyone = range(len(low))
    for free in (list(some) for n in range(len(low) + 1) for some in combinations(everyone, n)):
        inner = H[np.ix_(free, free)]
        if free and np.linalg.eigvalsh(inner)[0] <= 1e-14 * inner.max():
            continue
        ends = [(0.0,) if j in free else (low[j], high[j]) for j in everyone]
        splits = np.array(list(product(*ends)))
        splits[:, free] = np.linalg.solve(inner, (slope - splits @ H)[:, free].T).T
        yield splits[np.all((low <= splits) & (splits <= high), axis=1)]


def _by_ascent(
    slope: RealArray, H: RealArray, low: RealArray, high: RealArray
) -> Iterator[RealArray]:
    """Each jammer in turn answers the others, from many corners and common splits."""
    corners = np.random.default_rng(0).integers(2, size=(_STARTS, len(low)))
    common = np.linspace(0, 1, 33)[:, None].repeat(len(low), axis=1)
    splits = np.clip(np.vstack([corners, common]), low, high)
    for _ in range(_SWEEPS):
        for j in np.flatnonzero(H.diagonal()):
            move = (slope[j] - splits @ H[j]) / H[j, j]
            splits[:, j] = np.clip(splits[:, j] + move, low[j], high[j])
    yield splits
