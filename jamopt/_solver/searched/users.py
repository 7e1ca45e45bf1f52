"""The users' best φ against the few attacks that have proved dangerous."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from jamopt._solver.searched.jammer import JammerSearch
from jamopt._solver.searched.strategies import STEP
from jamopt.scenario import Interval, Strategy

_FIRST_LOGIT = -2.0
_GRID_STEP = 1.0
_MOST_ROUNDS = 4
_MOST_SUSPECTS = 8


class UsersChoice(NamedTuple):
    """A φ with the least log(1 + ρ) that was seen there, and the dangerous attacks, worst first."""

    phi: float
    value: float
    suspects: list[Strategy]


def best_phi(
    search: JammerSearch, allowed: Interval, block_length: int, finest: float
) -> UsersChoice:
    """A full scan of the attacks and a climb against the worst take turns, until no new one shows.

    `finest` is the shortest step in the logit.
    """
    if allowed.low == allowed.high:
        return _scan_attacks_at(search, allowed.low, [])
    reach = math.ceil(math.log(10 * block_length))
    # With no pilot or no data there is no rate, and some receivers have no design.
    margin = min(math.exp(-reach - 1), allowed.high, 1 - allowed.low)
    allowed = Interval(max(allowed.low, margin), min(allowed.high, 1 - margin))
    grid = [allowed.clip(float(expit(x))) for x in np.arange(-reach, 6, _GRID_STEP)]

    first = allowed.clip(float(expit(_FIRST_LOGIT)))
    # Nothing is promised at the first φ, so it needs no full scan.
    best = checked = UsersChoice(first, -math.inf, search.first_suspects(first))
    for _ in range(_MOST_ROUNDS):
        climbed = _climb_to_best_phi(search, checked, grid, allowed, finest)
        checked = _scan_attacks_at(search, climbed.phi, climbed.suspects)
        best = checked if checked.value >= best.value else best
        if checked.value >= climbed.value - search.tolerance(checked.phi, checked.suspects[0]):
            break
    # Where all rates are noise, a climb can end under its start.
    if search.estimate(first, best.suspects[0], search.search_blocks).value > best.value:
        start = _scan_attacks_at(search, first, best.suspects)
        return start if start.value > best.value else best
    return best


def _scan_attacks_at(search: JammerSearch, phi: float, suspects: Sequence[Strategy]) -> UsersChoice:
    lows, everyone = search.candidates(phi)
    worst = search.race(phi, [*suspects, *lows, *everyone], search.search_blocks)
    dangerous = dict.fromkeys([worst.strategy, *suspects, *lows])
    return UsersChoice(phi, worst.estimate.value, list(dangerous)[:_MOST_SUSPECTS])


def _climb_to_best_phi(
    search: JammerSearch, start: UsersChoice, grid: list[float], allowed: Interval, finest: float
) -> UsersChoice:
    """From the best point of the grid, with shorter and shorter steps."""
    best = _better_choice(search, start.phi, start._replace(value=-math.inf), search.scan_blocks)
    for phi in sorted(set(grid), key=lambda phi: abs(logit(phi) - logit(start.phi))):
        best = _better_choice(search, phi, best, search.scan_blocks)
    step = _GRID_STEP / 2
    best = _better_choice(
        search, best.phi, best._replace(value=-math.inf), search.search_blocks, step
    )
    while step >= finest:
        before = best
        for move in (-step, step):
            phi = allowed.clip(float(expit(round(float(logit(before.phi)) + move, 12))))
            if best is before and phi != before.phi:
                best = _better_choice(search, phi, best, search.search_blocks, step)
        if best is before:
            step /= 2
    return best


def _better_choice(
    search: JammerSearch, phi: float, best: UsersChoice, blocks: int, step: float = math.inf
) -> UsersChoice:
    """`best`, unless this φ keeps more. It is dropped at the first attack that beats it.

    The worst attack moves with φ, so it is followed with a `step` like that of φ.
    """
    if search.estimate(phi, best.suspects[0], blocks).value <= best.value:
        return best
    worst = search.race(phi, best.suspects, blocks).strategy
    moved = worst
    if step < math.inf and search.estimate(phi, worst, blocks).value > best.value:
        length = min(step, STEP / 2)
        # Fewer blocks show where it has moved to. All of them then say whether that is worse.
        followed = search.descended(phi, worst, min(2 * search.scan_blocks, blocks), length, length)
        moved = min((worst, followed), key=lambda each: search.estimate(phi, each, blocks).value)
    value = search.estimate(phi, moved, blocks).value
    if value <= best.value:
        return best
    return UsersChoice(phi, value, [moved, *(each for each in best.suspects if each != worst)])
