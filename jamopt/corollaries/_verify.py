"""Testing both corollaries on one scene, by raising the jammer's power."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from jamopt import _ms
from jamopt._api.solve import settled
from jamopt._base.display import Rows, Tabular
from jamopt._base.limits import MAX_LEVEL
from jamopt._base.progress import report
from jamopt._problem import ProblemLike, as_problem, check_features, on_scenario
from jamopt.corollaries import _limit, _singular
from jamopt.errors import InputError, collected_warnings, warn
from jamopt.game import solve_game
from jamopt.jammer import solve_jammer
from jamopt.scenario import Scenario, energy_shares
from jamopt.solution import Solution
from jamopt.system import solve_system

_STEP_DB, _SPAN_DB = 10, 150
_TOP_DB = round(10 * math.log10(MAX_LEVEL))
_HARMLESS_DB = 80  # this far below the noise, a jammer is as good as silent

Verdict = Literal["confirmed", "singular", "violated"]


@dataclass(frozen=True)
class Row:
    """The game at one jammer power.

    Attributes:
        phi, zeta, sinr: The saddle point and its value.
        system_phi: The solution of L against ζ = ½.
        jammer_zeta: The solution of J against φ = ½.
        limit: What `sinr` tends to, if that is known.
        half_rule_loss: The share of the saddle's SE lost at φ = ½ against the best jammer.
        directions: The eigenvalues of R_w that this power lifts above the noise.
        phi_bounds, zeta_bounds: What `system_phi` and `jammer_zeta` must lie in, for full rank.
        within_bounds: Whether all of these numbers keep the finite-power bounds.
        certified: Whether every solve behind them was.
    """

    jammer_power_db: float
    phi: float
    zeta: float
    sinr: float
    system_phi: float
    jammer_zeta: float
    limit: float | None
    half_rule_loss: float
    directions: int
    phi_bounds: tuple[float, float] | None
    zeta_bounds: tuple[float, float] | None
    within_bounds: bool
    certified: bool


@dataclass(frozen=True)
class Report(Tabular):
    """The verdict on one scene, with its `reason` in words and the rows behind it.

    `threshold_db` is the least jammer power, to 1 dB, from which both shares of the saddle stay
    within `tolerance` of ½. From `guaranteed_db` on, the bounds prove that. Both are None unless
    the verdict is "confirmed". `pilot_length` is the τ of all rows.
    """

    verdict: Verdict
    reason: str
    tolerance: float
    target_index: int
    rows: tuple[Row, ...] = dataclasses.field(repr=False)
    threshold_db: float | None = None
    guaranteed_db: float | None = None
    null_space_limit: Solution | None = None
    pilot_length: int = dataclasses.field(default=0, kw_only=True)

    def heading(self) -> str:
        return f"{self.verdict}: {self.reason}"

    __str__ = heading

    def to_rows(self) -> Rows:
        return [dataclasses.asdict(row) for row in self.rows]

    def to_dict(self) -> dict[str, Any]:
        record = dict(vars(self), target=self.target_index + 1)
        del record["target_index"]
        record["pilots"] = record.pop("pilot_length")
        record["rows"] = self.to_rows()
        if limit := self.null_space_limit:
            names = ("phi", "sinr", "spectral_efficiency")
            record["null_space_limit"] = {name: getattr(limit, name) for name in names}
        return record


def verify(scenario: ProblemLike, tolerance: float = 0.01) -> Report:
    """Raise the jammer's power and test both corollaries. Peak limits are ignored.

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
        tolerance: How near to ½ a share must be.

    Returns:
        A `Report`, with a `verdict` and a row for each of the jammer's powers in dB.

    Example:
        >>> jamopt.corollaries.verify("high-power-jammer").verdict
        'confirmed'
    """
    problem = as_problem(scenario)
    check_features(problem, "corollaries")
    return _verified(settled(problem), _limit.checked_tolerance(tolerance))


@on_scenario
def _verified(scenario: Scenario, tolerance: float) -> Report:
    _singular.check_covered(scenario)
    scenario = _singular.without_peaks(scenario)
    if isinstance(scenario.target_index, str):
        weakest = solve_game(scenario)
        warn(f"The corollaries need one target, so this is for the weakest, user {weakest.target}.")
        scenario = scenario.replace(target_index=weakest.target_index)
    if _ms.Form(scenario.transmitters, _singular.single_target(scenario)).is_zero:
        raise InputError("The target's SINR is 0 at every split. Choose a target with a channel.")
    gain = scenario.jammer.trace().real / scenario.antennas
    # The table starts where the jammer is about as strong as the noise.
    start = min(_round_down(-10 * math.log10(gain or 1.0)), _TOP_DB)
    report_on = _report_singular if _singular.is_singular(scenario) else _report_full_rank
    found = report_on(scenario, tolerance, start)
    return dataclasses.replace(found, pilot_length=scenario.pilot_length)


def _report_full_rank(scenario: Scenario, tolerance: float, start: int) -> Report:
    target = _singular.single_target(scenario)
    proven = math.ceil(10 * math.log10(_limit.guaranteed_power(scenario, tolerance)))
    if proven > _TOP_DB:
        raise InputError(
            f"The limit lies above {_TOP_DB} dB. Widen the tolerance, or check noise_db."
        )

    def is_near_half(power_db: int) -> bool:
        saddle = solve_game(_at(scenario, power_db))
        return max(abs(saddle.phi - 0.5), abs(saddle.zeta - 0.5)) <= tolerance

    # The distance from ½ need not fall steadily, so come down from where it is proven small.
    threshold = proven + 1
    while threshold > start - _HARMLESS_DB and is_near_half(threshold - 1):
        threshold -= 1
    levels = range(min(start, _round_down(threshold)), proven + _STEP_DB, _STEP_DB)
    rows = tuple(_row(scenario, level) for level in levels)

    broken = [row.jammer_power_db for row in rows if not row.within_bounds]
    if broken or threshold > proven:
        reason = (
            f"The numbers break the finite-power bounds at {min([*broken, proven]):g} dB. The "
            "bounds are proven, so this is a fault in the computation: please report it."
        )
        return Report("violated", reason, tolerance, target, rows)
    reason = (
        f"Both splits of the saddle stay within {tolerance:g} of 1/2 from a jammer power of "
        f"{threshold} dB. That is measured up to {proven} dB, and from there the bounds prove it."
    )
    return Report("confirmed", reason, tolerance, target, rows, float(threshold), float(proven))


def _report_singular(scenario: Scenario, tolerance: float, start: int) -> Report:
    target, instead = _singular.single_target(scenario), _singular.null_space_limit(scenario)
    rows = tuple(_rows_until_rounding(scenario, start, instead))
    values = _singular.jamming_levels(scenario)
    lost = _singular.lost_directions(scenario, values)
    reason = (
        f"The jammer all but misses {lost} of the {len(values)} directions: their eigenvalues are "
        f"below {_singular.resolution(scenario):.0e} of the largest, the least that rounding lets "
        "us trust. The corollaries need a jammer that fills every direction. "
    )
    has_converters = scenario.dynamic_range < math.inf
    if has_converters:
        reason += "These converters leave those directions too quiet: lower array.dynamic_range_db."
    elif instead is None:
        reason += (
            "Its eigenvalues fade out with no clear null space, so each rise in power reaches a "
            "few more directions, and no limit can be shown before rounding takes over."
        )
    elif instead.sinr > 0:
        reason += (
            f"The receiver escapes into the rest: the users' split tends to {instead.phi:.4f}, "
            f"and the SINR to {instead.sinr:.6g} ({instead.spectral_efficiency:.4g} bit/s/Hz)."
        )
    else:
        reason += "The target has no channel in the rest either, so its SINR still tends to 0."
    if not has_converters:
        reason += " Real converters fill every direction with noise: set array.dynamic_range_db."
    return Report("singular", reason, tolerance, target, rows, null_space_limit=instead)


def _rows_until_rounding(scenario: Scenario, start: int, instead: Solution | None) -> Iterator[Row]:
    """Stop at the first power that brings a warning of rounding which the lowest did not."""
    for level in range(start, min(start + _SPAN_DB, _TOP_DB + 1), _STEP_DB):
        with collected_warnings() as doubts:
            row = _row(scenario, level, singular=True, instead=instead)
        if level == start:
            accepted = doubts
            for doubt in doubts:
                warn(doubt)
        if doubts != accepted:
            return
        yield row


def _row(
    scenario: Scenario, power_db: int, singular: bool = False, instead: Solution | None = None
) -> Row:
    scenario = _at(scenario, power_db)
    saddle = solve_game(scenario)
    system = solve_system(scenario, 0.5)
    jammer = solve_jammer(scenario, 0.5)
    values = _singular.jamming_levels(scenario)
    bounds, within = None, True
    if not singular:
        bounds = _limit.bounds(scenario)
        slack = 1e-10 + 100 * max(_floor(scenario), _ms.EPSILON * values[-1] / values[0])
        within = (
            abs(bounds.phi.clip(system.phi) - system.phi) <= slack
            and abs(bounds.zeta.clip(jammer.zeta) - jammer.zeta) <= slack
            and all(_value_fits(scenario, found, slack) for found in (saddle, system, jammer))
        )
    return Row(
        jammer_power_db=float(power_db),
        phi=saddle.phi,
        zeta=saddle.zeta,
        sinr=saddle.sinr,
        system_phi=system.phi,
        jammer_zeta=jammer.zeta,
        limit=bounds.upper if bounds else instead.sinr if instead else None,
        half_rule_loss=max(1 - jammer.spectral_efficiency / (saddle.spectral_efficiency or 1), 0.0),
        directions=int(np.sum(scenario.jammer_power * values > 1)),
        phi_bounds=bounds.phi if bounds else None,
        zeta_bounds=bounds.zeta if bounds else None,
        within_bounds=bool(within),
        certified=all(found.status == "optimal" for found in (saddle, system, jammer)),
    )


def _value_fits(scenario: Scenario, found: Solution, slack: float) -> bool:
    if found.zeta in (0, 1):
        return True  # the bounds are 0 and infinity there
    lower, upper, *_ = _limit.bounds(scenario, found.phi, found.zeta)
    return lower * (1 - slack) <= found.sinr <= upper * (1 + slack)


def _at(scenario: Scenario, power_db: float) -> Scenario:
    report(f"Jammer at {power_db:g} dB", 0, 0)
    return scenario.replace(jammer_power=10 ** (power_db / 10))


def _floor(scenario: Scenario) -> float:
    """The rounding floor at its worst over the shares, which is at a corner."""
    form = _ms.Form(scenario.transmitters, _singular.single_target(scenario))
    return max(form.rounding_floor(energy_shares(phi, zeta)) for phi in (0, 1) for zeta in (0, 1))


def _round_down(power_db: float) -> int:
    return _STEP_DB * math.floor(power_db / _STEP_DB)
