"""The value of one key at which the payoff's SE just meets a need."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from jamopt._base import checks
from jamopt._base.display import Rows, Tabular
from jamopt._base.progress import report
from jamopt._problem import KEYS, ProblemLike, Recipe, explaining, recipe_for
from jamopt.errors import InputError, collected_warnings, warn
from jamopt.study._grid import Axis, Grid, Point, parse_span
from jamopt.study._job import prepare
from jamopt.study._workers import Compute, workers

_SCAN = 9  # points over the range, before the crossing is narrowed down
_CLOSE = 1e-5  # of the range; an uncertain jammer's rate is too coarse for less
_CLOSE_IF_SIMULATED = 5e-3


@dataclass(frozen=True)
class Plan(Tabular):
    """What it takes to meet a need.

    Attributes:
        status: "found"; or the need is met "always" or "never" in the range.
        value: It meets the need. Under "always" it is the worse end; under "never", None.
        bound: Whether the key must be "at-least" or "at-most" that.
        spectral_efficiency: At the value, or the best seen. With draws, all but the outage have it.
        points: Every value that was tried, rising, with its SE.
        targeting: As in `Sweep`.
        standard_error: That of `spectral_efficiency`, if it is simulated.
    """

    status: Literal["found", "always", "never"]
    key: str
    value: float | None
    bound: Literal["at-least", "at-most"]
    spectral_efficiency: float
    need: float
    draws: int = field(repr=False)
    outage: float = field(repr=False)
    points: tuple[tuple[float, float], ...] = field(repr=False)

    targeting: str = field(default="", repr=False, kw_only=True)
    standard_error: float | None = field(default=None, repr=False, kw_only=True)

    def heading(self) -> str:
        need = f"{self.need:g} bit/s/Hz"
        if self.draws > 1:
            need += f" in all but {100 * self.outage:g}% of {self.draws} draws"
        span = f"from {self.points[0][0]:g} to {self.points[-1][0]:g}"
        rate = f"{self.spectral_efficiency:.4g}"
        if self.standard_error is not None:
            rate += f" ± {self.standard_error:.2g}"
        if self.status == "never":
            return f"No {self.key} {span} gives {need}. The best found is {rate}."
        if self.status == "always":
            return f"Every {self.key} {span} gives at least {need}. At {self.value:g} it is {rate}."
        limit = f"{self.bound.replace('-', ' ')} {self.value:.10g}"
        return f"For {need}, {self.key} must be {limit}, which gives {rate}."

    def to_rows(self) -> Rows:
        return [{self.key: value, "spectral_efficiency": rate} for value, rate in self.points]

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {
            "points": [{"value": x, "spectral_efficiency": y} for x, y in self.points]
        }


def plan(
    problem: ProblemLike,
    key: str,
    span: str | Sequence[float],
    need: float,
    *,
    overrides: Mapping[str, Any] | None = None,
    draws: int = 1,
    outage: float = 0.05,
    jobs: int | None = None,
) -> Plan:
    """Find the value of a numeric key that just meets a need.

    It assumes one crossing, and warns if its points show more.

    Args:
        problem: A `Problem`, a `Scenario`, or the name or path of a problem.
        key: A key of the problem file, or several joined by +.
        span: The range to search, like (8, 128) or "8..128".
        need: The SE that the target or the weakest user must have, in bit/s/Hz.
        overrides: Keys to set at all points, as in `load`.
        draws: Random draws at each value, as in `sweep`.
        outage: The share of those draws that may miss the need.
        jobs: Local processes; by default one for each core.

    Returns:
        A `Plan`, whose `value` is in the key's own unit.

    Example:
        >>> jamopt.study.plan("three-users", "array.antennas", (4, 64), need=1, jobs=1).bound
        'at-least'
    """
    ends = parse_span(key, span) if isinstance(span, str) else span
    low, high = np.sort(np.broadcast_to(checks.each("span", ends, 2, -math.inf), 2)).tolist()
    need = checks.real("need", need, 0, cure="It is in bit/s/Hz.")
    draws = checks.whole("draws", draws, 1)
    outage = checks.real("outage", outage, 0, 0.999, "It is a share of the draws, like 0.05.")
    if draws > 1 and 0 < outage * draws < 1:
        warn(f"{draws} draws cannot show an outage of {outage:g}, so the worst one counts.")
    keys = tuple(part.strip() for part in key.split("+"))
    recipe = recipe_for(problem, overrides)
    values = _scan(keys, low, high)
    with explaining(overrides):
        job = prepare(recipe, Grid((Axis(keys, values),), draws))
    with workers(job, draws, jobs, None) as compute:
        curve = _Curve(compute, keys, draws, outage)
        known = [value for value in values if not math.isnan(curve.at(value))]
        if not known:
            raise InputError(next(iter(curve.failures.values())))
        meets = [curve.at(value) >= need for value in known]
        crossings = [n for n in range(len(known) - 1) if meets[n] != meets[n + 1]]
        if crossings:
            # Take the crossing beyond which every point seen meets the need.
            n = crossings[-1] if meets[-1] and not meets[0] else crossings[0]
            rises = meets[n + 1]
            good, bad = (known[n + 1], known[n]) if rises else (known[n], known[n + 1])
            close = _CLOSE if curve.errors[good] is None else _CLOSE_IF_SIMULATED
            value = _narrowed(curve, need, good, bad, close * (high - low))
        else:
            rises = curve.at(known[-1]) >= curve.at(known[0])
            value = known[0 if rises else -1] if meets[0] else max(known, key=curve.at)

    points = tuple(sorted(item for item in curve.rates.items() if not math.isnan(item[1])))
    if sum((a >= need) != (b >= need) for (_, a), (_, b) in pairwise(points)) > 1:
        warn(f"The SE crosses {need:g} more than once, and this is one crossing. See --plot.")
    if curve.failures:
        shown = ", ".join(f"{x:g}" for x in sorted(curve.failures))
        warn(f"Nothing is known at {key} = {shown}: {next(iter(curve.failures.values()))}")
    if job.is_searched:
        _review_design(recipe, dict.fromkeys(keys, value))
    for message in curve.warnings[value]:
        warn(message)
    status: Any = "found" if crossings else "always" if meets[0] else "never"
    bound: Any = "at-least" if rises else "at-most"
    return Plan(
        status,
        key,
        None if status == "never" else value,
        bound,
        curve.at(value),
        need,
        draws,
        outage,
        points,
        targeting=job.targeting,
        standard_error=curve.errors[value],
    )


def _review_design(recipe: Recipe, overrides: Mapping[str, Any]) -> None:
    with collected_warnings():
        entry = recipe.problem(overrides).receiver.entry
    if entry.sees == "all" and entry.kind and entry.name != "ms":
        warn(
            f"{entry.name} is designed anew for each attack, so this holds only if the station "
            "learns the jammer's powers. solve shows what one design keeps, as fixed_design."
        )


class _Curve:
    """The SE that all draws but the outage reach; NaN where one of them fails."""

    def __init__(self, compute: Compute, keys: tuple[str, ...], draws: int, outage: float) -> None:
        self._compute = compute
        self._keys = keys
        self._draws = draws
        self._rank = math.floor(outage * draws + 1e-9)
        self.rates: dict[float, float] = {}
        self.errors: dict[float, float | None] = {}
        self.warnings: dict[float, list[str]] = {}
        self.failures: dict[float, str] = {}

    def at(self, value: float) -> float:
        if value not in self.rates:
            points = (Point(dict.fromkeys(self._keys, value), n + 1) for n in range(self._draws))
            rows = []
            for row in self._compute(points, self._draws):
                rows.append(row)
                report("Solves", len(self.rates) * self._draws + len(rows), 0)
                if row.values["status"] == "failed":
                    self.failures[value] = row.values["reason"]
            rows.sort(key=lambda row: row.values.get("spectral_efficiency", 0))
            found, notes = rows[self._rank]
            self.rates[value] = math.nan if value in self.failures else found["spectral_efficiency"]
            self.errors[value] = found.get("standard_error")
            self.warnings[value] = notes + ([found["reason"]] if "reason" in found else [])
        return self.rates[value]


def _scan(keys: tuple[str, ...], low: float, high: float) -> list[float]:
    """Values over the range; whole ones where the key takes no others."""
    is_whole = any(KEYS[key].is_whole for key in keys if key in KEYS)
    if is_whole:
        low, high = math.ceil(low), math.floor(high)
    if low >= high:
        raise InputError(f"The range of {keys[0]} holds one value at most. Widen it.")
    is_wide = high >= 8 * low > 0 and not keys[0].endswith("_db")
    values = (np.geomspace if is_wide else np.linspace)(low, high, _SCAN).tolist()
    return sorted({round(value) for value in values} if is_whole else values)


def _narrowed(curve: _Curve, need: float, good: float, bad: float, close: float) -> float:
    """The last value that meets the need, by false position with a bisection every third step."""
    is_whole = isinstance(good, int)
    digits = 0 if is_whole else 1 - math.floor(math.log10(close))
    step, turn = 1 if is_whole else close, 0
    while abs(good - bad) > step:
        turn += 1
        above = curve.at(good) - need
        below = need - curve.at(bad)
        part = 0.5 if turn % 3 == 0 or math.isnan(below) else above / (above + below)
        least = (1 if is_whole else 0.45 * step) / abs(good - bad)
        value = round(good + min(max(part, least), 1 - least) * (bad - good), digits or None)
        value = value if is_whole else float(value)
        if value in (good, bad):
            break
        good, bad = (value, bad) if curve.at(value) >= need else (good, value)
    return good
