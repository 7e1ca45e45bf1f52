"""Random positions and gain variations, with one stream for each transmitter.

The numbers come from PCG64's raw bits. NumPy keeps those the same in every release, which it
does not promise for its distributions.
"""

import math

import numpy as np
from scipy.special import ndtri

from jamopt import _checks
from jamopt._types import RealArray

_POSITION, _VARIATION = 0, 1


def random_position(
    seed: int, user_index: int | None, side_m: float = 250.0, min_distance_m: float = 25.0
) -> tuple[float, float]:
    """A uniform point of the square cell, away from the station. None is the jammer's index."""
    side_m = _checks.real("side_m", side_m, 1e-6)
    cure = "The cell must leave room around the station: enlarge side_m."
    min_distance_m = _checks.real("min_distance_m", min_distance_m, 0, 0.7 * side_m, cure)
    stream = _stream(seed, user_index, _POSITION)
    while True:
        x, y = ((_uniform(stream, 2) - 0.5) * side_m).tolist()
        if math.hypot(x, y) >= min_distance_m:
            return x, y


def standard_variations(seed: int, user_index: int | None, antennas: int) -> RealArray:
    """One standard normal value for each antenna; more antennas extend the same sequence."""
    return np.asarray(ndtri(_uniform(_stream(seed, user_index, _VARIATION), antennas)))


def _stream(seed: int, user_index: int | None, purpose: int) -> np.random.PCG64:
    transmitter = 0 if user_index is None else _checks.whole("user_index", user_index, 0) + 1
    key = np.random.SeedSequence(_checks.whole("seed", seed, 0), spawn_key=(transmitter, purpose))
    return np.random.PCG64(key)


def _uniform(stream: np.random.PCG64, count: int) -> RealArray:
    """Values strictly between 0 and 1."""
    return np.asarray(((stream.random_raw(count) >> np.uint64(12)) + 0.5) / 2.0**52)
