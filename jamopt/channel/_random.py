"""Random positions, gain variations and shadowing, each with a stream for each transmitter.

The numbers come from PCG64's raw bits. NumPy keeps those the same in every release, which it
does not promise for its distributions.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from jamopt._base import checks
from jamopt._base.types import RealArray

_POSITION, _VARIATION, _SHADOWING, _SITES, _WAVES, _FIELD = range(6)
_WAVE_COUNT = 512


class Who(NamedTuple):
    """A transmitter: its group ("users", "interferers" or "jammer") and its index there."""

    group: str
    number: int = 0

    @classmethod
    def of(cls, user_index: int | None) -> "Who":
        if user_index is None:
            return cls("jammer")
        return cls("users", checks.whole("user_index", user_index, 0))

    def __str__(self) -> str:
        name = self.group.removesuffix("s")
        return "the jammer" if self == ("jammer", 0) else f"{name} {self.number + 1}"


def random_position(
    seed: int, user_index: int | None, side_m: float = 250.0, min_distance_m: float = 25.0
) -> tuple[float, float]:
    """A uniform point of the square cell, away from the station.

    Args:
        seed: As `channel.seed`.
        user_index: Whose position it is, from 0. None is the jammer.
        side_m: The cell's side, in metres.
        min_distance_m: The least distance from the station, in metres.

    Returns:
        x and y in metres, with the station at (0, 0).
    """
    return random_place(seed, Who.of(user_index), side_m, min_distance_m)


def random_place(seed: int, who: Who, side_m: float, min_distance_m: float) -> tuple[float, float]:
    side_m = checks.real("side_m", side_m, 1e-6)
    cure = "The cell must leave room around the station: enlarge side_m."
    min_distance_m = checks.real("min_distance_m", min_distance_m, 0, 0.7 * side_m, cure)
    stream = _stream(seed, who, _POSITION)
    while True:
        x, y = ((_uniform(stream, 2) - 0.5) * side_m).tolist()
        if math.hypot(x, y) >= min_distance_m:
            return x, y


@lru_cache(maxsize=256)
def standard_variations(seed: int, who: Who, antennas: int) -> RealArray:
    """One standard normal value for each antenna; more antennas extend the same sequence."""
    return np.asarray(ndtri(_uniform(_stream(seed, who, _VARIATION), antennas)))


def standard_shadowing(seed: int, who: Who, sites: int) -> RealArray:
    """One standard normal value for each site; more sites extend the same sequence."""
    return np.asarray(ndtri(_uniform(_stream(seed, who, _SHADOWING), sites)))


def shadowing_field(seed: int, points: RealArray, sites: int) -> RealArray:
    """A standard normal value for each of n points (n, 2) and each site: (n, sites).

    At one site, points δ apart have the correlation exp(-δ). The field is a sum of plane waves
    whose numbers follow that correlation's spectrum, so a value depends on its point alone.
    """
    wave_vectors, amplitudes = _waves(seed, sites)
    phases = points @ wave_vectors
    return np.asarray(np.hstack([np.cos(phases), np.sin(phases)]) @ amplitudes)


@lru_cache(maxsize=2)
def _waves(seed: int, sites: int) -> tuple[RealArray, RealArray]:
    """More sites extend the same draws."""
    tails, turns = _uniform(_stream(seed, Who("jammer"), _WAVES), 2 * _WAVE_COUNT).reshape(2, -1)
    # The share 1/√(1 + k²) of the spectrum lies above the wave number k.
    numbers = np.sqrt(1 / tails**2 - 1)
    wave_vectors = numbers * [np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)]
    amplitudes = ndtri(_uniform(_stream(seed, Who("jammer"), _FIELD), 2 * _WAVE_COUNT * sites))
    return wave_vectors, amplitudes.reshape(sites, -1).T / math.sqrt(_WAVE_COUNT)


def random_sites(seed: int, count: int, side_m: float) -> tuple[tuple[float, float], ...]:
    """Uniform points of the square cell; more sites extend the same draws."""
    points = (_uniform(_stream(seed, Who("jammer"), _SITES), 2 * count) - 0.5) * side_m
    return tuple((x, y) for x, y in points.reshape(count, 2).tolist())


def _stream(seed: int, who: Who, purpose: int) -> np.random.PCG64:
    # These keys are fixed for good: a seed must go on giving the same scene.
    key = {
        "users": (who.number + 1, purpose),
        "interferers": (who.number + 1, purpose, 1),
        "jammer": (0, purpose, who.number) if who.number else (0, purpose),
    }[who.group]
    return np.random.PCG64(np.random.SeedSequence(checks.whole("seed", seed, 0), spawn_key=key))


def _uniform(stream: np.random.PCG64, count: int) -> RealArray:
    """Values strictly between 0 and 1."""
    return np.asarray(((stream.random_raw(count) >> np.uint64(12)) + 0.5) / 2.0**52)
