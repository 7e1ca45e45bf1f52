"""Bounds on the true optimum, from the tangents at the point found.

ρ* is concave in φ, so it lies under its tangent in φ; it is convex in ζ, so it lies over that one.
"""

from collections.abc import Sequence

import numpy as np

from jamopt._solver.duel import Duel, Sample
from jamopt.scenario import Interval

CERTIFIED = 1e-8


def gap(duels: Sequence[Duel], samples: Sequence[Sample]) -> float:
    """(upper - lower) / upper, from one sample for each duel, all at the same φ."""
    phis = Interval(max(duel.phis.low for duel in duels), min(duel.phis.high for duel in duels))
    upper = tangent_peak(samples, phis)[1]
    lower = min(
        sample.sinr + min(sample.zeta_slope * (end - sample.zeta) for end in duel.zetas)
        for duel, sample in zip(duels, samples, strict=True)
    )
    return max((upper - lower) / upper, 0.0) if upper > 0 else 0.0


def is_certified(duel: Duel, sample: Sample) -> bool:
    """Whether one duel's gap is as small as is asked, or as rounding allows."""
    return gap([duel], [sample]) <= max(CERTIFIED, duel.floor(sample))


def tangent_peak(samples: Sequence[Sample], phis: Interval) -> tuple[float, float]:
    """Where the least of the samples' tangents in φ is highest, and its height there."""
    phi = samples[0].phi
    if len(samples) == 1:
        only = samples[0]
        end = phis.high if only.phi_slope > 0 else phis.low
        return end, only.sinr + only.phi_slope * (end - phi)
    values = np.array([sample.sinr for sample in samples])
    slopes = np.array([sample.phi_slope for sample in samples])

    # The peak is at an end, or where the last rising tangent meets its first falling one.
    moves = np.array([phis.low - phi, phis.high - phi])
    up, down = slopes > 0, slopes <= 0
    if up.any() and down.any():
        crossings = (values[down] - values[up, None]) / (slopes[up, None] - slopes[down])
        moves = np.append(moves, np.clip(crossings.min(axis=1).max(), *moves))
    heights = (values + moves[:, None] * slopes).min(axis=1)
    return phis.clip(phi + float(moves[heights.argmax()])), float(heights.max())
