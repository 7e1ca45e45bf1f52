"""Finding where a plan's curve crosses the need, with few solves."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from itertools import pairwise
from typing import Literal

from jamopt.errors import InputError
from jamopt.study._curve import Curve

Status = Literal["found", "always", "never"]
Bracket = tuple[float, float]  # a value that meets the need, and a neighbour that does not

_NARROWING = 4  # solves that it usually takes, after a scan
_MOST_GUIDED = 6  # solves
_CLOSE = 1e-5  # of the range; an uncertain jammer's rate is too coarse for less
_CLOSE_IF_SIMULATED = 5e-3


def find_crossing(
    curve: Curve, values: list[float], need: float, error_column: str, is_searched: bool
) -> tuple[Status, float, bool]:
    """The status, the value, and whether the rate rises there. `values` are those of a scan."""
    width = values[-1] - values[0]
    if is_searched and (bracket := _guided(curve, values, need, _CLOSE_IF_SIMULATED * width)):
        is_exact = curve.cell(bracket[0], error_column) is None
        value = _narrowed(curve.at, need, bracket, _CLOSE * width)[0] if is_exact else bracket[0]
        return "found", value, bracket[0] > bracket[1]
    curve.expected = len({*values, *curve.rows}) + _NARROWING
    # The ends come first, so that an interrupted plan has a range to tell.
    for value in (values[0], values[-1], values[len(values) // 2], *values):
        curve.at(value)
    if not (known := curve.known()):
        raise InputError(next(iter(curve.failures.values())))
    if bracket := _chosen(curve.rates(), need):
        close = _CLOSE if curve.cell(bracket[0], error_column) is None else _CLOSE_IF_SIMULATED
        good, bad = _narrowed(curve.at, need, bracket, close * width)
        return "found", good, good > bad
    rises = curve.at(known[-1]) >= curve.at(known[0])
    if curve.at(known[0]) >= need:
        return "always", known[0 if rises else -1], rises
    return "never", max(known, key=curve.at), rises


def _guided(curve: Curve, values: list[float], need: float, close: float) -> Bracket | None:
    """A solved bracket of that width, found by solving only where rough rates point.

    It is None where those show no single crossing, and the whole scan must be solved.
    """
    curve.expected = _NARROWING
    step = 1 if isinstance(values[0], int) else close
    first = latest = values[len(values) // 2]
    curve.at(first)
    scanned = {value: curve.roughly_at(value, first) for value in values}
    if any(map(math.isnan, scanned.values())) or len(crossings(scanned, need)) != 1:
        return None
    for _ in range(_MOST_GUIDED):
        rough = partial(curve.roughly_at, like=latest)
        rates = scanned | curve.rates()
        if curve.failures or len(found := crossings(rates, need)) != 1:
            return None
        good, bad = found[0]
        if abs(good - bad) <= step and {good, bad} <= curve.rows.keys():
            return good, bad
        if rough(good) >= need > rough(bad):
            good, bad = _narrowed(rough, need, (good, bad), close)
        # Rough rates say which end of the bracket lies nearer to the need, and so is in doubt.
        unsolved = [value for value in (good, bad) if value not in curve.rows]
        if not unsolved:
            return None
        latest = min(unsolved, key=lambda value: abs(rough(value) - need))
        curve.at(latest)
    return None


def crossings(rates: Mapping[float, float], need: float) -> list[Bracket]:
    """Each pair of neighbouring values of which one meets the need, with that one first."""
    pairs = (sorted(pair, key=rates.__getitem__, reverse=True) for pair in pairwise(sorted(rates)))
    return [(good, bad) for good, bad in pairs if rates[good] >= need > rates[bad]]


def _chosen(rates: Mapping[float, float], need: float) -> Bracket | None:
    """The crossing beyond which every value that was seen meets the need."""
    if not (found := crossings(rates, need)):
        return None
    return found[-1 if rates[max(rates)] >= need > rates[min(rates)] else 0]


def so_far(curve: Curve, key: str, need: float) -> str:
    """What the solves before an interruption say of the answer."""
    if crossing := _chosen(curve.rates(), need):
        good, bad = crossing
        low, high = sorted(crossing)
        verdict = f"{good:g} meets the need, and {bad:g} does not"
        return f"The answer lies between {key} = {low:g} and {high:g}: {verdict}."
    if not (known := curve.known()):
        return "No value was solved yet."
    verdict = "meets" if curve.at(known[0]) >= need else "misses"
    return f"So far {key} {verdict} the need at {', '.join(f'{x:g}' for x in known)}."


def _narrowed(
    rate: Callable[[float], float], need: float, bracket: Bracket, close: float
) -> Bracket:
    """The bracket narrowed to `close`, by false position with a bisection every third step."""
    good, bad = bracket
    is_whole = isinstance(good, int)
    digits = 0 if is_whole else 1 - math.floor(math.log10(close))
    step, turn = 1 if is_whole else close, 0
    while abs(good - bad) > step:
        turn += 1
        above = rate(good) - need
        below = need - rate(bad)
        part = 0.5 if turn % 3 == 0 or math.isnan(below) else above / (above + below)
        least = (1 if is_whole else 0.45 * step) / abs(good - bad)
        value = round(good + min(max(part, least), 1 - least) * (bad - good), digits or None)
        value = value if is_whole else float(value)
        if value in (good, bad):
            break
        good, bad = (value, bad) if rate(value) >= need else (good, value)
    return good, bad
