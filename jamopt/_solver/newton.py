"""Newton's method for the saddle point.

At an interior saddle each player gains as much from its pilot as from its data. The logarithms
of those two ratios are almost linear in the logits of the shares, so that is where we solve.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from jamopt._solver.certificate import CERTIFIED, gap
from jamopt._solver.duel import Duel, Sample
from jamopt._types import RealArray
from jamopt.ms._form import LEVELS_BY_SHARE
from jamopt.scenario import Interval

SETTLED = 1e-6  # of a move in the logits: a flat payoff is certified before its shares are found

_MAX_STEPS = 15
_LONGEST = 3.0  # of a move in a logit
_NEARBY = 0.01  # after a move this short, the old Jacobian serves again
_FLATTEST = -1e-12  # the weakest curvature believed
_GAIN = np.array([1, 1, -1, -1])  # the jammer gains what the payoff loses


def newton(duel: Duel) -> tuple[list[Sample], bool]:
    """The points visited, and whether the last is certified."""
    # The users never choose 0 or 1, where the SINR vanishes.
    players = _Player(duel.phis, {0.0, 1.0}), _Player(duel.zetas)
    free = np.array([player.allowed.low < player.allowed.high for player in players])
    path: list[Sample] = []
    length = math.inf
    for _ in range(min(_MAX_STEPS, duel.max_iterations)):
        shares = players[0].share, players[1].share
        if length > _NEARBY:
            sample, curvature = duel.with_curvature(*shares)
        else:
            sample = duel.at(*shares)
        path.append(sample)
        margins = np.where(free.repeat(2), _GAIN * sample[3:], 1.0)
        if not np.all(margins > 0) or (free[1] and duel.ignores_jammer(sample)):
            break
        leans = np.log(margins[0::2] / margins[1::2])
        if length > _NEARBY:
            rates = (_GAIN / margins)[:, None] * curvature @ LEVELS_BY_SHARE
            jacobian = rates[0::2] - rates[1::2]
        goals = _step(players, leans, jacobian)

        previous, length = length, max(map(distance, sample[:2], goals))
        stalled = previous / 2 <= length <= _NEARBY
        if length <= SETTLED or stalled:
            bound = gap([duel], [sample])
            if bound <= CERTIFIED or (stalled and bound <= duel.floor(sample)):
                return path, True
        if tuple(goals) in duel.samples:
            break
        for player, goal in zip(players, goals, strict=True):
            player.move_to(goal)
    return path, False


def distance(old: float, new: float) -> float:
    """About the distance between the logits of two shares."""
    middle = (old + new) / 2
    return abs(new - old) / (middle * (1 - middle) or 1.0)


@dataclass
class _Player:
    """A share that moves along its logit, and can still land exactly on 0 or 1."""

    allowed: Interval
    refuted: set[float] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.share = self.inner = self.allowed.clip(0.5)

    def leans_on_limit(self, lean: float) -> bool:
        return self.share == (self.allowed.high if lean > 0 else self.allowed.low)

    def goal(self, move: float) -> float:
        """Where a Newton move leads."""
        if self.share in (0, 1):
            # The linear model is poor at an end, so go on from the last point inside.
            return self._along_logit(self.inner, _LONGEST * (2 * self.share - 1))
        length = move / (self.share * (1 - self.share))
        end = float(length > 0)
        if abs(length) > _LONGEST and abs(end - self.share) < 0.25 and end not in self.refuted:
            return self.allowed.clip(end)
        return self._along_logit(self.share, min(max(length, -_LONGEST), _LONGEST))

    def move_to(self, goal: float) -> None:
        if self.share in (0, 1) and goal != self.share:
            self.refuted.add(self.share)
        self.share = goal
        self.inner = goal if 0 < goal < 1 else self.inner

    def _along_logit(self, start: float, length: float) -> float:
        return self.allowed.clip(start / (start + (1 - start) * math.exp(-length)))


def _step(players: tuple[_Player, _Player], leans: RealArray, jacobian: RealArray) -> list[float]:
    """The next shares, with the linear model bent to a saddle's signs where it lacks them."""
    (a, b), (c, d) = jacobian.tolist()
    a, d = min(a, _FLATTEST), min(d, _FLATTEST)
    if a * d <= b * c:
        b = c = 0.0
    users, jammer = players
    r, s = leans.tolist()
    users_stay = users.leans_on_limit(r)

    zeta = jammer.share
    if not jammer.leans_on_limit(s):
        zeta = jammer.goal(-s / d if users_stay else (c * r - a * s) / (a * d - b * c))
    if users_stay:
        return [users.share, zeta]
    # The users answer the move that the jammer really makes, measured like theirs in the logit.
    made = zeta - jammer.share
    if 0 < zeta < 1 and 0 < jammer.share < 1:
        odds = zeta * (1 - jammer.share) / (jammer.share * (1 - zeta))
        made = math.log(odds) * jammer.share * (1 - jammer.share)
    return [users.goal(-(r + b * made) / a), zeta]
