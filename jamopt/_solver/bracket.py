"""The safeguard of every search along one share."""

import math

from jamopt.scenario import Interval


def distance(old: float, new: float) -> float:
    """About the distance between the logits of two shares."""
    middle = (old + new) / 2
    return abs(new - old) / (middle * (1 - middle) or 1.0)


class Bracket:
    """An interval that holds the optimum. `excluded` ends are never proposed."""

    def __init__(self, allowed: Interval, excluded: tuple[float, ...] = ()) -> None:
        self.interval = allowed
        self._tried = set(excluded)
        self._moves = [math.inf, math.inf]

    def narrow(self, share: float, lies_above: bool) -> None:
        """Take note of the side of `share` on which the optimum lies."""
        low, high = self.interval
        self.interval = Interval(share, high) if lies_above else Interval(low, share)
        self._tried.add(share)

    def next(self, share: float, proposal: float) -> float | None:
        """The proposal if it is new and the moves are shrinking, or else the middle.

        None if the bracket holds no new share.
        """
        goal = self.interval.clip(proposal)
        if goal in self._tried or abs(goal - share) > self._moves[-2] / 2:
            goal = sum(self.interval) / 2
        self._moves.append(abs(goal - share))
        return None if goal in self._tried else goal
