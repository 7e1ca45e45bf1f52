"""The lowest value of a function of a share, where nothing is convex. It works in the logit."""

import functools
from collections.abc import Callable, Iterable

import numpy as np
from scipy.special import expit, logit

from jamopt.scenario import Interval

_END = 100.0  # stands for the logit of 1
_MOST_LOWS = 4


class ShareScan:
    """A grid over the allowed shares. Each low point is refined until its steps are `finest`."""

    def __init__(self, allowed: Interval, grid: Iterable[float], finest: float) -> None:
        self._allowed = allowed
        self._finest = finest
        low, high = np.clip(logit(allowed), -_END, _END).tolist()
        self.grid = sorted({low, high, *(x for x in grid if low < x < high)})

    def share(self, x: float) -> float:
        if x in (self.grid[0], self.grid[-1]):
            return self._allowed.low if x == self.grid[0] else self._allowed.high
        return float(expit(x))

    def search(self, value: Callable[[float], float], near: float, most: int = _MOST_LOWS) -> None:
        """Call `value` on the grid, from `near` outwards, and then around its lowest lows."""
        value = functools.cache(value)
        grid = self.grid
        for x in sorted(grid, key=lambda x: abs(x - near)):
            value(x)
        brackets = zip([grid[0], *grid], grid, [*grid[1:], grid[-1]], strict=False)
        lows = [each for each in brackets if _is_low(*map(value, each)) and abs(each[1]) < _END]
        for left, middle, right in sorted(lows, key=lambda each: value(each[1]))[:most]:
            # The grid runs on until nothing changes, so there is nothing to find towards an end.
            left = middle if left == -_END else left
            right = middle if right == _END else right
            while max(middle - left, right - middle) > 1.001 * self._finest:
                before, after = (left + middle) / 2, (middle + right) / 2
                if value(before) < min(value(middle), value(after)):
                    middle, right = before, middle
                elif value(after) < value(middle):
                    left, middle = middle, after
                else:
                    left, right = before, after


def _is_low(left: float, middle: float, right: float) -> bool:
    """A level stretch has no low, whatever rounding does to it."""
    return middle <= min(left, right) and max(left, right) > middle + 1e-7 * abs(middle)
