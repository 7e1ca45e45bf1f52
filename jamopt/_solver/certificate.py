"""Bounds on the true optimum from the tangents at a point, and the rule that stops every search.

ρ* is concave in φ, so it lies under its tangent in φ; it is convex in ζ, so it lies over that one.
"""

import math
from collections.abc import Sequence

import numpy as np

from jamopt._solver.payoff import Evaluation, Payoff
from jamopt.scenario import JAMMERS, USERS, Interval

CERTIFIED = 1e-8
# Lengths of a move, in the logit of a share. A single share is cheap to find to all its digits.
SHARP, SETTLED, NEARBY = 1e-10, 1e-6, 0.01

Allowed = tuple[Interval, Interval]


def gap(allowed: Sequence[Allowed], found: Sequence[Evaluation]) -> float:
    """(upper - lower) / upper, from one evaluation for each user, all at the same φ."""
    upper = tangent_peak(found, common_phis(allowed))[1]
    lower = min(lower_bound(each, own[JAMMERS]) for own, each in zip(allowed, found, strict=True))
    return max((upper - lower) / upper, 0.0) if upper > 0 else 0.0


def is_certified(bound: float, payoff: Payoff, found: Evaluation) -> bool:
    """Whether a gap is as small as is asked, or as rounding allows."""
    return bound <= CERTIFIED or bound <= payoff.floor(found)


class StoppingRule:
    """Stop when the certificate holds and the next move would not sharpen the shares.

    A flat payoff is certified before its shares are found, so a search goes on while its moves
    are above `short` and shrink. Moves that are long and do not shrink are rounding's doing only
    if the gap is below the floor and does not shrink either.
    """

    def __init__(self, short: float = SETTLED) -> None:
        self._short = short
        self._move = math.inf
        self._gap = math.inf

    def holds(self, bound: float, payoff: Payoff, found: Evaluation, move: float) -> bool:
        is_stalled = move > self._move / 2 and (
            move <= NEARBY or self._gap / 2 < bound <= payoff.floor(found)
        )
        self._move, self._gap = move, bound
        return (move <= self._short or is_stalled) and is_certified(bound, payoff, found)


def common_phis(allowed: Sequence[Allowed]) -> Interval:
    """A user with no channel pins φ: the payoff is 0 wherever it goes."""
    lows, highs = zip(*(own[USERS] for own in allowed), strict=True)
    return Interval(max(lows), min(highs))


def lower_bound(found: Evaluation, zetas: Interval) -> float:
    """The lowest point of the tangent in ζ."""
    slope = found.slope(JAMMERS)
    return found.sinr + min(slope * (end - found.zeta) for end in zetas)


def tangent_peak(found: Sequence[Evaluation], phis: Interval) -> tuple[float, float]:
    """Where the least of the tangents in φ is highest, and its height there."""
    phi = found[0].phi
    if len(found) == 1:
        slope = found[0].slope(USERS)
        end = phis.high if slope > 0 else phis.low
        return end, found[0].sinr + slope * (end - phi)
    values, slopes = np.array([(each.sinr, each.slope(USERS)) for each in found]).T
    move, height = envelope_peak(values, slopes, phis.low - phi, phis.high - phi)
    return phis.clip(phi + move), height


def envelope_peak(
    values: np.ndarray, slopes: np.ndarray, low: float, high: float
) -> tuple[float, float]:
    """The x from `low` to `high` at which min(values + x slopes) is highest, and that height."""
    # The peak is at an end, or where the last rising line meets its first falling one.
    places = np.array([low, high])
    up = slopes > 0
    down = slopes <= 0
    if up.any() and down.any():
        crossings = (values[down] - values[up, None]) / (slopes[up, None] - slopes[down])
        places = np.append(places, np.clip(crossings.min(axis=1).max(), low, high))
    heights = (values + places[:, None] * slopes).min(axis=1)
    return float(places[heights.argmax()]), float(heights.max())
