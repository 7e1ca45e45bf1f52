"""The jammers' worst attack at one φ, where nothing is convex and every value is noisy.

A scan on few blocks finds the low points, and each is followed downhill. Then all race: an attack
drops out when it is clearly no worse than the lowest, and the others get more blocks.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from jamopt._solver.searched.strategies import STEP, Grid, Strategies
from jamopt._solver.searched.trials import CHUNK, GLANCE, Estimate, Trials
from jamopt.scenario import Strategy

MOST_LOWS = 4  # that are followed
FINEST, FINEST_EXACT = 0.2, 0.003  # steps, in the logarithm of a power
# The blocks of each stage, as shares of those that a rate is reported on.
_SCAN_FRACTION, _SEARCH_FRACTION, _SETTLE_FRACTION = 1 / 32, 0.25, 8
_SEVERAL = 3.5  # standard errors, by which an attack is plainly above another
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
        # Few blocks show what a quieter jammer does to a combiner, which has no threshold to miss.
        self._quiet_blocks = (
            _quarter(self.scan_blocks) if strategies.is_smooth else self.scan_blocks
        )

    def first_suspects(self, phi: float) -> list[Strategy]:
        """Attacks for the users to start against, worst first, from a scan on fewer blocks."""
        blocks = _quarter(self.scan_blocks)
        lows = self._deepest_lows(phi, blocks, blocks)
        ends = dict.fromkeys(self.descended(phi, low, blocks, STEP / 2, STEP / 4) for low in lows)
        everyone = [*ends, *self._everyone()]
        worst = min(everyone, key=lambda each: self.estimate(phi, each, blocks).value)
        return list(dict.fromkeys([worst, *ends]))

    def estimate(self, phi: float, strategy: Strategy, blocks: int) -> Estimate:
        victims = self._strategies.victims(strategy, self._users)
        return self._trials.estimate(phi, strategy, victims, blocks)

    def candidates(self, phi: float) -> tuple[list[Strategy], list[Strategy]]:
        """Where the grids' most promising low points lead, and all points of the grids."""
        lows = self._deepest_lows(phi, self._quiet_blocks, self.scan_blocks)
        ends = [self.descended(phi, low, 2 * self.scan_blocks, STEP / 2, STEP / 4) for low in lows]
        return list(dict.fromkeys(ends)), self._everyone()

    def _everyone(self) -> list[Strategy]:
        grids = self._strategies.grids(self._users)
        return [each for grid in grids for row in grid for each in row if each]

    def _deepest_lows(self, phi: float, blocks: int, ranking_blocks: int) -> list[Strategy]:
        """The grids' low points on so many blocks: those few that may lead the lowest."""
        lows = []
        for grid in self._strategies.grids(self._users):
            for depth, low in self._lows(phi, grid, blocks):
                lows.append((self.estimate(phi, low, ranking_blocks), depth, low))
        lows.sort(key=lambda low: low[0].value - low[1])
        if self._strategies.is_smooth and lows:
            # With no threshold there is no narrow dip, so a low that is plainly higher stays so.
            least = min((low[0] for low in lows), key=lambda estimate: estimate.value)
            lows = [low for low in lows if not _is_plainly_above(low[0], least, low[1])]
        return [low for _, _, low in lows[:MOST_LOWS]]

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
            hopeful = (n for n in neighbours if self._may_gain(phi, n, here, blocks))
            lower = (n for n in hopeful if self.estimate(phi, n, blocks).value < goal)
            if (found := next(lower, None)) is None:
                step /= 2 if step < 8 * finest else 4
            here = found or here
        return here

    def _may_gain(self, phi: float, neighbour: Strategy, here: Strategy, blocks: int) -> bool:
        """Whether a quarter of the blocks leave it open that a neighbour is notably lower."""
        few = _quarter(blocks)
        if few >= blocks:
            return True
        there, least = (self.estimate(phi, each, few) for each in (neighbour, here))
        return not _is_plainly_above(there, least, -self._error(least) / 2)

    def race(self, phi: float, strategies: Iterable[Strategy], most: int) -> Worst:
        """On more and more blocks, up to `most`, until only the lowest is left."""
        rivals = list(dict.fromkeys(strategies))
        if self._quiet_blocks < self.scan_blocks:
            rivals = self._without_the_harmless(phi, rivals)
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

    def _without_the_harmless(self, phi: float, attacks: list[Strategy]) -> list[Strategy]:
        """These attacks, less those under the budget that a few blocks show to be no threat."""
        estimates = {each: self.estimate(phi, each, self._quiet_blocks) for each in attacks}
        least = min(estimates.values(), key=lambda estimate: estimate.value)
        return [
            each
            for each, estimate in estimates.items()
            if each.spent == 1 or not _is_plainly_above(estimate, least)
        ]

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
        error = _error_of_difference(estimate, least)
        # Errors come in rare blocks, so a small sample understates its own error too.
        several = 3 + 24 / math.sqrt(blocks)
        slack = _TOLERANCE * self._error(least)
        return bool(estimate.value - several * error < least.value - slack)

    def _lows(self, phi: float, grid: Grid, blocks: int) -> list[tuple[float, Strategy]]:
        """Each point under its neighbours, with how much lower a dip beside it may go."""

        def value(strategy: Strategy | None) -> float:
            return self.estimate(phi, strategy, blocks).value if strategy else -math.inf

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
                    lows.append((rise / 4, strategy))
        return lows


def _error_of_difference(one: Estimate, other: Estimate) -> float:
    """Its standard error. Both have met the same blocks."""
    return float(np.sqrt(np.mean((one.errors - other.errors) ** 2) / len(one.errors)))


def _is_plainly_above(one: Estimate, other: Estimate, margin: float = 0) -> bool:
    """Whether `one` exceeds `other` by more than `margin`, and by several standard errors more."""
    return one.value - other.value > margin + _SEVERAL * _error_of_difference(one, other)


def _in_chunks(blocks: float) -> int:
    return CHUNK * math.ceil(blocks / CHUNK)


def _quarter(blocks: int) -> int:
    return GLANCE * math.ceil(blocks / 4 / GLANCE)
