"""The jammers' worst attack at one φ, where nothing is convex and every value is noisy.

A scan on few blocks finds the low points, and each is followed downhill. Then all race: an attack
drops out when it is clearly no worse than the lowest, and the others get more blocks.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from jamopt._solver.searched.strategies import STEP, Grid, Strategies
from jamopt._solver.searched.trials import CHUNK, Estimate, Trials
from jamopt.scenario import Strategy

MOST_LOWS = 4  # that are followed
FINEST, FINEST_EXACT = 0.2, 0.003  # steps, in the logarithm of a power
# The blocks of each stage, as shares of those that a rate is reported on.
_SCAN_FRACTION, _SEARCH_FRACTION, _SETTLE_FRACTION = 1 / 32, 0.25, 8
_TOLERANCE = 2  # of the reported standard error, by which a dropped attack may still be worse


class Worst(NamedTuple):
    """The lowest attack, and the others that may be lower by more than the reported error."""

    strategy: Strategy
    estimate: Estimate
    rivals: list[Strategy]


class JammerSearch:
    """J against the weakest of `users`. `blocks` are those that a rate is reported on."""

    def __init__(
        self,
        trials: Trials,
        strategies: Strategies,
        users: Sequence[int],
        blocks: int,
        finest: float,
    ) -> None:
        self._trials = trials
        self._strategies = strategies
        self._users = users
        self._reported = blocks
        self._finest = finest
        self.scan_blocks = _in_chunks(_SCAN_FRACTION * blocks)
        self.search_blocks = max(_in_chunks(_SEARCH_FRACTION * blocks), 2 * CHUNK)

    def estimate(self, phi: float, strategy: Strategy, blocks: int) -> Estimate:
        victims = self._strategies.victims(strategy, self._users)
        return self._trials.estimate(phi, strategy, victims, blocks)

    def candidates(self, phi: float) -> tuple[list[Strategy], list[Strategy]]:
        """Where the grids' most promising low points lead, and all points of the grids."""
        lows: list[tuple[float, Strategy]] = []
        everyone: list[Strategy] = []
        for grid in self._strategies.grids(self._users):
            everyone += [each for row in grid for each in row if each]
            lows += self._lows(phi, grid)
        lows.sort(key=lambda low: low[0])
        blocks = 2 * self.scan_blocks
        ends = [self.descended(phi, low, blocks, STEP / 2, STEP / 4) for _, low in lows[:MOST_LOWS]]
        return list(dict.fromkeys(ends)), everyone

    def descended(
        self, phi: float, start: Strategy, blocks: int, step: float, finest: float
    ) -> Strategy:
        """Move to a lower neighbour while there is one, and else shorten the step."""
        here = start
        while step >= 0.999 * finest:
            least = self.estimate(phi, here, blocks)
            # A gain that no report could show is not worth a move.
            goal = least.value * (1 - 1e-9) - 0.1 * self._error(least)
            neighbours = self._strategies.neighbours(here, step)
            lower = (n for n in neighbours if self.estimate(phi, n, blocks).value < goal)
            if (found := next(lower, None)) is None:
                step /= 2 if step < 8 * finest else 4
            here = found or here
        return here

    def race(self, phi: float, strategies: Iterable[Strategy], most: int) -> Worst:
        """On more and more blocks, up to `most`, until only the lowest is left."""
        rivals = list(dict.fromkeys(strategies))
        blocks = self.scan_blocks
        while True:
            estimates = {each: self.estimate(phi, each, blocks) for each in rivals}
            lowest = min(rivals, key=lambda each: estimates[each].value)
            least = estimates[lowest]
            rivals = [each for each in rivals if self._may_be_lower(estimates[each], least)]
            if blocks >= most or (not rivals and blocks >= self.search_blocks):
                return Worst(lowest, least, rivals)
            rivals.append(lowest)
            blocks = min(2 * blocks, most)

    def settled(self, phi: float, suspects: Iterable[Strategy] = ()) -> Worst:
        """The worst of all. It spends the whole budget, unless less is clearly worse."""
        lows, everyone = self.candidates(phi)
        everyone = [*suspects, *lows, *everyone]
        leader = self.race(phi, everyone, self.search_blocks).strategy
        everyone.append(self.descended(phi, leader, self.search_blocks, STEP / 2, self._finest))
        worst = self.race(phi, everyone, _in_chunks(_SETTLE_FRACTION * self._reported))
        if worst.strategy.spent == 1:
            return worst
        whole = [each for each in everyone if each.spent == 1]
        loudest = self.race(phi, whole, self.search_blocks).strategy
        estimate = self.estimate(phi, loudest, len(worst.estimate.errors))
        if estimate.value - worst.estimate.value > self._error(worst.estimate):
            return worst
        return Worst(loudest, estimate, [each for each in worst.rivals if each != loudest])

    def tolerance(self, phi: float, strategy: Strategy) -> float:
        """A difference in value that is too small to matter, near this attack."""
        estimate = self.estimate(phi, strategy, self.search_blocks)
        return max(_TOLERANCE * self._error(estimate), 1e-4 * estimate.value)

    def _error(self, estimate: Estimate) -> float:
        """The standard error that a report would have."""
        return estimate.spread / math.sqrt(self._reported)

    def _may_be_lower(self, estimate: Estimate, least: Estimate) -> bool:
        blocks = len(estimate.errors)
        error = np.sqrt(np.mean((estimate.errors - least.errors) ** 2) / blocks)
        # Errors come in rare blocks, so a small sample understates its own error too.
        several = 3 + 24 / math.sqrt(blocks)
        slack = _TOLERANCE * self._error(least)
        return bool(estimate.value - several * error < least.value - slack)

    def _lows(self, phi: float, grid: Grid) -> list[tuple[float, Strategy]]:
        """Each point under its neighbours, with how low a dip beside it may go."""

        def value(strategy: Strategy | None) -> float:
            return self.estimate(phi, strategy, self.scan_blocks).value if strategy else -math.inf

        values = np.array([list(map(value, row)) for row in grid])
        padded = np.pad(values, 1, mode="edge")
        around = np.array(
            [padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]]
        )
        lows = []
        for row, column in np.argwhere(values <= around.min(axis=0)):
            if strategy := grid[row][column]:
                here = values[row, column]
                rise = around[:, row, column].max() - here
                # A level stretch has no low, whatever rounding does to it.
                if rise > 1e-7 * here or values.size == 1:
                    lows.append((here - rise / 4, strategy))
        return lows


def _in_chunks(blocks: float) -> int:
    return CHUNK * math.ceil(blocks / CHUNK)
