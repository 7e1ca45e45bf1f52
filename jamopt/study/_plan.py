"""The value of one key at which the rate that counts just meets a need."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from jamopt._base import checks
from jamopt._base.display import Rows, Tabular
from jamopt._problem import KEYS, Problem, ProblemLike, explaining, recipe_for
from jamopt._simulator.outage import OutageRate
from jamopt.errors import InputError, collected_warnings, warn
from jamopt.study._crossing import Status, crossings, find_crossing, so_far
from jamopt.study._csv import THROUGHPUTS
from jamopt.study._curve import Curve
from jamopt.study._grid import Axis, Grid, parse_span
from jamopt.study._prepare import prepare
from jamopt.study._workers import workers

_USUAL_OUTAGE = 0.05
_SCAN = 9  # points over the range, before the crossing is narrowed down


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
        draws, outage: The draws at each value, and the share of those that may miss the need.
        block_outage: The problem's `receiver.outage`. With it, every rate here is the outage rate.
        need_mbps: The need, if it was given in Mbit/s. `need` is then the SE that it takes.
        throughput_mbps, throughputs_mbps: With a bandwidth, at the value and at each point.
    """

    status: Status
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
    need_mbps: float | None = field(default=None, repr=False, kw_only=True)
    throughput_mbps: float | None = field(default=None, repr=False, kw_only=True)
    throughputs_mbps: tuple[float, ...] = field(default=(), repr=False, kw_only=True)
    block_outage: float | None = field(default=None, repr=False, kw_only=True)

    def heading(self) -> str:
        need = f"{self.need:g} bit/s/Hz" if self.need_mbps is None else f"{self.need_mbps:g} Mbit/s"
        if self.block_outage:
            need += f" in {100 * (1 - self.block_outage):g}% of the blocks"
        if self.draws > 1:
            need += "," if self.block_outage else ""
            need += f" in all but {100 * self.outage:g}% of {self.draws} draws"
        span = f"from {self.points[0][0]:g} to {self.points[-1][0]:g}"
        rate = self._rate()
        if self.status == "never":
            return f"No {self.key} {span} gives {need}. The best found is {rate}."
        if self.status == "always":
            return f"Every {self.key} {span} gives at least {need}. At {self.value:g} it is {rate}."
        limit = f"{self.bound.replace('-', ' ')} {self.value:.10g}"
        return f"For {need}, {self.key} must be {limit}, which gives {rate}."

    def _rate(self) -> str:
        """The rate at the value, in the need's unit."""
        factor = 1.0
        if self.need_mbps is not None and self.throughput_mbps:
            factor = self.throughput_mbps / self.spectral_efficiency
        text = f"{factor * self.spectral_efficiency:.4g}"
        if self.standard_error is not None:
            text += f" ± {factor * self.standard_error:.2g}"
        return text

    def to_rows(self) -> Rows:
        rows = [{self.key: value, "spectral_efficiency": rate} for value, rate in self.points]
        for row, throughput in zip(rows, self.throughputs_mbps, strict=False):
            row["throughput_mbps"] = throughput
        return rows

    def to_dict(self) -> dict[str, Any]:
        record = {name: value for name, value in vars(self).items() if name != "throughputs_mbps"}
        return record | {"points": [{"value": row.pop(self.key)} | row for row in self.to_rows()]}


def plan(
    problem: ProblemLike,
    key: str,
    span: str | Sequence[float],
    need: float | None = None,
    *,
    need_mbps: float | None = None,
    overrides: Mapping[str, Any] | None = None,
    draws: int = 1,
    outage: float = _USUAL_OUTAGE,
    jobs: int | None = None,
) -> Plan:
    """Find the value of a numeric key that just meets a need.

    It assumes one crossing, and warns if its points show more.

    Args:
        problem: A `Problem`, a `Scenario`, or the name or path of a problem.
        key: A key of the problem file, or several joined by +.
        span: The range to search, like (8, 128) or "8..128".
        need: The SE that the target or the weakest user must have, in bit/s/Hz.
        need_mbps: Instead, its throughput in Mbit/s, which needs `ofdm.bandwidth_mhz`. With
            `receiver.outage`, either need is for the rate that all but those blocks support.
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
    if (need is None) == (need_mbps is None):
        raise InputError("Give one need: --need in bit/s/Hz, or --need-mbps (need_mbps=).")
    if need_mbps is None:
        goal = checks.real("need", need, 0, cure="It is in bit/s/Hz.")
    else:
        goal = need_mbps = checks.real("need_mbps", need_mbps, 0, cure="It is in Mbit/s.")
    draws = checks.whole("draws", draws, 1)
    cure = "It is a share of the draws, like 0.05. That of the blocks is the key receiver.outage."
    outage = checks.real("outage", outage, 0, 0.999, cure)
    _review_outage(draws, outage)
    keys = tuple(part.strip() for part in key.split("+"))
    recipe = recipe_for(problem, overrides)
    values = _scan(keys, low, high)
    with explaining(overrides):
        job = prepare(recipe, Grid((Axis(keys, values),), draws))
    job = dataclasses.replace(job, wants_caveats=False, keeps_solutions=True)
    if need_mbps is not None and not job.has_bandwidth:
        raise InputError("A need in Mbit/s takes a bandwidth. Set ofdm.bandwidth_mhz, like 20.")
    throughput = "outage_throughput_mbps" if OutageRate.name in job.metrics else "throughput_mbps"
    rate = THROUGHPUTS[throughput]
    error = f"{rate}_standard_error" if rate == OutageRate.name else "standard_error"

    with workers(job, draws, jobs, None) as compute:
        curve = Curve(compute, keys, rate if need_mbps is None else throughput, draws, outage)
        try:
            status, value, rises = find_crossing(curve, values, goal, error, job.is_searched)
        except KeyboardInterrupt:
            raise KeyboardInterrupt(f"Interrupted. {so_far(curve, key, goal)}") from None

    _review_curve(curve, key, goal, value)
    with collected_warnings():
        found = recipe.problem(dict.fromkeys(keys, value))
    _review_design(found)
    known = curve.known()
    return Plan(
        status,
        key,
        None if status == "never" else value,
        "at-least" if rises else "at-most",
        curve.cell(value, rate),
        goal if need_mbps is None else goal / (found.scenario.ofdm.symbol_rate_mhz or 1),
        draws,
        outage,
        tuple((x, curve.cell(x, rate)) for x in known),
        targeting=job.targeting,
        standard_error=curve.cell(value, error),
        need_mbps=need_mbps,
        throughput_mbps=curve.cell(value, throughput),
        throughputs_mbps=tuple(curve.cell(x, throughput) for x in known if job.has_bandwidth),
        block_outage=found.receiver.outage,
    )


def _review_outage(draws: int, outage: float) -> None:
    if draws > 1 and 0 < outage * draws < 1:
        warn(f"{draws} draws cannot show an outage of {outage:g}, so the worst one counts.")
    if draws == 1 and outage != _USUAL_OUTAGE:
        warn(
            "--outage is a share of the draws, and has no effect with one draw. For a share of the "
            "blocks, set receiver.outage."
        )


def _review_curve(curve: Curve, key: str, need: float, value: float) -> None:
    if len(crossings(curve.rates(), need)) > 1:
        warn(f"The SE crosses {need:g} more than once, and this is one crossing. See --plot.")
    if curve.failures:
        shown = ", ".join(f"{x:g}" for x in sorted(curve.failures))
        warn(f"Nothing is known at {key} = {shown}: {curve.failures[min(curve.failures)]}")
    for message in filter(None, [*curve.rows[value].warnings, curve.cell(value, "reason")]):
        warn(message)


def _review_design(problem: Problem) -> None:
    entry = problem.receiver.entry
    if entry.sees == "all" and entry.kind and not problem.receiver.is_ms:
        warn(
            f"{entry.name} is designed anew for each attack, so this holds only if the station "
            "learns the jammer's powers. solve shows what one design keeps, as fixed_design."
        )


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
