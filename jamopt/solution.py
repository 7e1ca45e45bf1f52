"""The record that every solver returns."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from jamopt._base.display import Rows, Tabular
from jamopt._base.measurements import Columns as Columns, Measurement, Outage, columns_of, named
from jamopt._base.types import ComplexArray
from jamopt.scenario import Powers, Strategy

__all__ = [
    "Attack",
    "BitErrors",
    "Guarantee",
    "HeldOut",
    "Measurement",
    "Outage",
    "PilotChoice",
    "Solution",
    "Step",
]

Split = float | tuple[float, ...]
Kind = Literal["game", "system", "jammer", "fixed"]
Status = Literal["optimal", "approximate", "inaccurate"]


class Step(NamedTuple):
    """A point that a game solver passed through."""

    phi: float
    zeta: float
    sinr: float


class BitErrors(NamedTuple):
    """Each user's bit error rate and its standard error, from `bits` bits of each."""

    rates: tuple[float, ...]
    standard_errors: tuple[float, ...]
    bits: int

    def by_user(self) -> Columns:
        """The two columns, each with a value for every user."""
        return Measurement("bit_error_rate", *self).by_user()

    def of_user(self, user_index: int) -> dict[str, Any]:
        """One user's rate and standard error, with `bits`."""
        return Measurement("bit_error_rate", *self).of_user(user_index)


def with_bit_errors(
    measurements: tuple[Measurement, ...], given: BitErrors | None
) -> tuple[tuple[Measurement, ...], BitErrors | None]:
    """A result's measurements and its `bit_errors`, each filled in from the other."""
    if counted := named(measurements, "bit_error_rate"):
        return measurements, BitErrors(counted.values, counted.standard_errors, counted.bits)
    added = (Measurement("bit_error_rate", *given),) if given else ()
    return (*measurements, *added), given


def least_error_rate(bits: Any) -> Any:
    """What a count of no errors shows a rate to be under, at 95%, if errors are independent."""
    return 3 / bits


class UserRates(Tabular):
    """A result with a row for each user."""

    user_spectral_efficiencies: tuple[float, ...]

    @property
    def sum_spectral_efficiency(self) -> float:
        """In bit/s/Hz. Under "any" each of its terms is under an attack of its own."""
        return sum(self.user_spectral_efficiencies)

    def to_rows(self) -> Rows:
        columns = {"user": range(1, len(self.user_spectral_efficiencies) + 1), **self.by_user()}
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def by_user(self) -> Columns:
        """The columns of `to_rows`, each with a value for every user."""
        raise NotImplementedError


def held_out_column(held_out: "HeldOut | None") -> Columns:
    return {"held_out_spectral_efficiency": held_out.user_spectral_efficiencies} if held_out else {}


def pilot_column(indices: Sequence[int]) -> Columns:
    return {"pilot": [index + 1 for index in indices]} if indices else {}


def plain_fields(result: object, names: Iterable[str]) -> dict[str, Any]:
    """These attributes in the types that JSON has."""
    return {name: np.asarray(getattr(result, name)).tolist() for name in names}


@dataclass(frozen=True)
class HeldOut(UserRates):
    """The payoff's and each user's rate on snapshots that the receiver was not designed on."""

    sinr: float
    spectral_efficiency: float
    user_sinrs: tuple[float, ...] = field(repr=False)
    user_spectral_efficiencies: tuple[float, ...] = field(repr=False)
    measurements: tuple[Measurement, ...] = field(default=(), repr=False, kw_only=True)

    def heading(self) -> str:
        return f"held out: SINR {self.sinr:.6g}, {self.spectral_efficiency:.6g} bit/s/Hz"

    def by_user(self) -> Columns:
        rates: Columns = {
            "sinr": self.user_sinrs,
            "spectral_efficiency": self.user_spectral_efficiencies,
        }
        return rates | columns_of(self.measurements)

    def to_dict(self) -> dict[str, Any]:
        users = self.to_rows()
        return {"sinr": self.sinr, "spectral_efficiency": self.spectral_efficiency, "users": users}


class Attack(NamedTuple):
    """One choice of an uncertain jammer.

    It has a position and a spread, or is a `candidate`: from 1 in the list, and 0 for the stated
    one. `zeta` has one split for each jammer if they pick their own.
    """

    zeta: Split
    position_m: tuple[float, float] | None = None
    angular_spread_deg: float | None = None
    candidate: int | None = None

    def to_dict(self) -> dict[str, Any]:
        name = "candidate" if self.position_m is None else "position_m"
        names = name, "angular_spread_deg", "zeta"
        return plain_fields(self, names)

    def __str__(self) -> str:
        split = f"zeta {shown(self.zeta, '.3f')}"
        if self.position_m:
            x, y = self.position_m
            return f"at ({x:.2f}, {y:.2f}) m, spread {self.angular_spread_deg:.3g}°, {split}"
        if self.candidate:
            return f"candidate {self.candidate}, {split}"
        return split if isinstance(self.zeta, tuple) else f"as stated, {split}"


@dataclass(frozen=True, eq=False)
class Guarantee(Tabular):
    """What stands behind a solution against an uncertain jammer.

    Attributes:
        worst_case: The attack that leaves the target the least.
        mixture: The jammer's mixed strategy, as probabilities and attacks. It proves `gap`.
        is_proved: Whether the lower bound is a proof too. Over a region it rests on a search.
        nominal: The ordinary solution, for the stated jammer.
        nominal_worst: The SE that its receiver keeps over all attacks.
        user_worst_cases: Each user's own worst attack.
        blocks: Each user's robust matrix A, in diagonal blocks.
        stated: The SE that the robust receiver gets against the stated jammer.
    """

    worst_case: Attack
    mixture: tuple[tuple[float, Attack], ...]
    is_proved: bool
    nominal: "Solution"
    nominal_worst: float
    user_worst_cases: tuple[Attack, ...] = field(repr=False)
    blocks: ComplexArray = field(repr=False)
    stated: float = field(default=math.nan, kw_only=True)

    def heading(self) -> str:
        return "The jammer's mixed strategy"

    def to_rows(self) -> Rows:
        return [{"probability": p} | attack._asdict() for p, attack in self.mixture]

    def to_dict(self) -> dict[str, Any]:
        return {
            "worst_case": self.worst_case.to_dict(),
            "mixture": [{"probability": p} | attack.to_dict() for p, attack in self.mixture],
            "stated": {"spectral_efficiency": self.stated},
            "nominal": {
                "spectral_efficiency": self.nominal.spectral_efficiency,
                "worst_spectral_efficiency": self.nominal_worst,
            },
        }


class PilotChoice(NamedTuple):
    """What stands behind pilots that were searched for. Rates are in bit/s/Hz.

    Attributes:
        plain_length: τ without the search, with the users' pilots in turn if they were chosen too.
        plain_spectral_efficiency: What that gives; None if it cannot be solved.
        by_length: Each τ that was tried with the SE that the search saw, if τ was chosen.
    """

    plain_length: int
    plain_spectral_efficiency: float | None
    by_length: tuple[tuple[int, float], ...]


@dataclass(frozen=True)
class Attacked(UserRates):
    """What a solution and a saved receiver's performance both say of the jammer's attack."""

    user_standard_errors: tuple[float, ...] = field(default=(), repr=False, kw_only=True)
    user_strategies: tuple[Strategy, ...] = field(default=(), repr=False, kw_only=True)
    attack: str | None = field(default=None, repr=False, kw_only=True)
    timing: str | None = field(default=None, repr=False, kw_only=True)
    bit_errors: BitErrors | None = field(default=None, repr=False, kw_only=True)
    measurements: tuple[Measurement, ...] = field(default=(), repr=False, kw_only=True)
    symbol_rate_mhz: float | None = field(default=None, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        state = vars(self)
        state["measurements"], state["bit_errors"] = with_bit_errors(
            self.measurements, self.bit_errors
        )

    if TYPE_CHECKING:

        @property
        def target_index(self) -> int: ...

        @property
        def user_sinrs(self) -> tuple[float, ...]: ...

    @property
    def target(self) -> int:
        """The attacked user as people count, from 1."""
        return self.target_index + 1

    @property
    def standard_error(self) -> float | None:
        """That of `spectral_efficiency`; None for a closed form."""
        return self.user_standard_errors[self.target_index] if self.user_standard_errors else None

    @property
    def backoff_db(self) -> float:
        """How far under its budget the worst jammer stays."""
        return self.user_strategies[self.target_index].backoff_db if self.user_strategies else 0.0

    @property
    def bit_error_rate(self) -> float | None:
        """The target's; None with Gaussian symbols."""
        return self.bit_errors.rates[self.target_index] if self.bit_errors else None

    @property
    def throughput_mbps(self) -> float | None:
        """The target's, if it has the whole band; None without `ofdm.bandwidth_mhz`."""
        rate = self.user_spectral_efficiencies[self.target_index]
        return self.symbol_rate_mhz and self.symbol_rate_mhz * rate

    @property
    def at_outage(self) -> Outage | None:
        """With `receiver.outage`, the rates that all but that share of the blocks support."""
        outage: Outage | None = named(self.measurements, "outage_spectral_efficiency")
        return outage

    @property
    def promise(self) -> str:
        """The throughput and the outage rate in words; empty if the problem asks for neither."""
        parts = [f"{self.throughput_mbps:.4g} Mbit/s on average"] if self.symbol_rate_mhz else []
        if outage := self.at_outage:
            rate = f"{outage.spectral_efficiency:.3g} bit/s/Hz"
            if outage.throughput_mbps is not None:
                rate = f"{outage.throughput_mbps:.4g} Mbit/s"
            parts.append(f"{rate} in {100 * (1 - outage.share):g}% of the blocks")
        return ", and ".join(parts)

    def by_user(self) -> Columns:
        columns: Columns = {
            "sinr": self.user_sinrs,
            "spectral_efficiency": self.user_spectral_efficiencies,
        }
        if self.user_standard_errors:
            columns["standard_error"] = self.user_standard_errors
        if factor := self.symbol_rate_mhz:
            columns["throughput_mbps"] = [factor * se for se in self.user_spectral_efficiencies]
        return columns | columns_of(self.measurements)

    def to_dict(self) -> dict[str, Any]:
        names = "target phi zeta sinr spectral_efficiency standard_error backoff_db"
        record = plain_fields(self, names.split())
        record |= plain_fields(self, (name for name in ("attack", "timing") if vars(self)[name]))
        if self.symbol_rate_mhz:
            record["throughput_mbps"] = self.throughput_mbps
        for each in self.measurements:
            record |= each.to_dict(self.target_index)
        return record


@dataclass(frozen=True)
class Solution(Attacked):
    """Two splits, what they give, and how far from the optimum that can be.

    Attributes:
        problem: "game", "system" (L), "jammer" (J) or "fixed".
        status: "optimal" if the gap is at most 1e-8 or the floor that rounding sets,
            "approximate" for the paper's grid, chosen pilots, a changing channel or any receiver
            but MS, and "inaccurate" if the solver fell short.
        target_index: The attacked user, from 0; the weakest under "any" and "all".
        phi: The users' pilot share.
        zeta: The jammer's pilot share; with independent splits, one for each jammer.
        sinr: The target's SINR, linear.
        spectral_efficiency: The target's, in bit/s/Hz.
        gap: A bound on the relative distance from `sinr` to the optimum of the splits. It is
            None for any receiver but MS, and on a changing channel.
        evaluations: How often ρ* was computed on the way.
        powers: p_t, p_d, q_t and q_d.
        user_sinrs: Every user's SINR. Under "any" it is the one that the user has when it is
            attacked, at the jammer's best split against it unless that split is fixed.
        user_spectral_efficiencies: The same in bit/s/Hz.
        trace: For the game, the points that led here; for another receiver, all that were seen.
        user_zetas: The jammer's share for which each user's matrix A is designed: its own worst
            if it is attacked and the jammer's split is free, and else `zeta`.
        guarantee: Against an uncertain jammer, the worst case and the robust receiver. Each
            user's rate is then its own worst case, and "optimal" is a gap of at most 1e-3.
        pilot_length: τ.
        pilot_indices: Each user's pilot, from 0.
        pilot_choice: What the search for those found, if they were "optimal".
        receiver: Its name.
        user_standard_errors: Those of the users' SEs, if they are simulated.
        blocks: The most blocks that one of those was simulated on.
        user_strategies: For any receiver but MS, the attack behind each user's row.
        attack: The antennas and the direction of the target's, in words, if there was a choice.
        timing: On a changing channel, the jammer's: "aligned", "noise" or "pulses".
        measurements: What else the problem asks to measure, under the attack of each user's row.
        bit_errors: With `users.symbols`, the bit error rates among those.
        symbol_rate_mhz: With a bandwidth, the factor from an SE to Mbit/s.
        attacks_tried: For a searched receiver, each attack at `phi` with the least SINR under it.

    `jamopt.solve` adds what the same receiver gets outside the game's assumptions:
        held_out: With snapshots (`is_recorded`), the rates on those that it was not designed on.
        one_degree_off: With positions, its SE when the jammers stand 1° aside.
        split_apart: With several jammers, its SE when each picks its own split.
        fixed_design: For a receiver that is told the jammer's powers, the SE that the design at
            `powers` keeps when the jammer then picks others.
    """

    problem: Kind
    status: Status
    target_index: int
    phi: float
    zeta: Any
    sinr: float
    spectral_efficiency: float
    gap: float | None
    evaluations: int
    powers: Powers = field(repr=False)
    user_sinrs: tuple[float, ...] = field(repr=False)
    user_spectral_efficiencies: tuple[float, ...] = field(repr=False)
    trace: tuple[Step, ...] = field(default=(), repr=False)
    user_zetas: tuple[float, ...] = field(default=(), repr=False, kw_only=True)
    guarantee: Guarantee | None = field(default=None, repr=False, kw_only=True)
    is_recorded: bool = field(default=False, repr=False, kw_only=True)
    held_out: HeldOut | None = field(default=None, repr=False, kw_only=True)
    one_degree_off: float | None = field(default=None, repr=False, kw_only=True)
    split_apart: float | None = field(default=None, repr=False, kw_only=True)
    pilot_length: int = field(default=0, repr=False, kw_only=True)
    pilot_indices: tuple[int, ...] = field(default=(), repr=False, kw_only=True)
    pilot_choice: PilotChoice | None = field(default=None, repr=False, kw_only=True)
    receiver: str = field(default="ms", repr=False, kw_only=True)
    blocks: int = field(default=0, repr=False, kw_only=True)
    fixed_design: float | None = field(default=None, repr=False, kw_only=True)
    attacks_tried: tuple[tuple[Strategy, float], ...] = field(default=(), repr=False, kw_only=True)

    @property
    def effort(self) -> str:
        """The status in words, with what stands behind it."""
        if self.gap is None:
            return f"{self.status}, a search for {self.receiver}, evaluations {self.evaluations}"
        if self.problem == "fixed" and not (self.guarantee or self.pilot_choice):
            return "evaluated, with nothing to optimise"
        if self.pilot_choice and self.status == "approximate":
            return f"approximate, a search for the pilots; at these, gap {self.gap:.1e}"
        if self.status == "approximate":
            return f"approximate, the best point of a grid, gap {self.gap:.1e}"
        return f"{self.status}, gap {self.gap:.1e}, evaluations {self.evaluations}"

    def by_user(self) -> Columns:
        return super().by_user() | held_out_column(self.held_out) | pilot_column(self.pilot_indices)

    def heading(self) -> str:
        rate = f"{self.spectral_efficiency:.6g}"
        if self.standard_error is not None:
            rate = f"{self.spectral_efficiency:.4g} ± {self.standard_error:.2g}"
        lines = [
            f"{self.problem}: {self.effort}",
            f"  users' pilot share    phi  = {self.phi:.6g}",
            f"  jammer's pilot share  zeta = {shown(self.zeta, '.6g')}",
            f"  user {self.target}: SINR {self.sinr:.6g}, {rate} bit/s/Hz",
        ]
        if self.held_out:
            lines[-1] += f", held out {self.held_out.spectral_efficiency:.6g}"
        if promise := self.promise:
            lines.append(f"  {promise}")
        if self.backoff_db:
            lines.insert(3, f"  the jammer stays {self.backoff_db:.1f} dB under its budget")
        if self.pilot_choice:
            lines.insert(1, f"  pilot length          tau  = {self.pilot_length}")
        return "\n".join(lines)

    def to_dict(self) -> dict[str, Any]:
        """The fields as `jamopt solve --json` prints them, with users counted from 1."""
        record = plain_fields(self, ("problem", "status")) | super().to_dict()
        record |= plain_fields(self, ("sum_spectral_efficiency", "gap", "evaluations", "receiver"))
        record["pilots"] = self.pilot_length
        if choice := self.pilot_choice:
            rate = choice.plain_spectral_efficiency
            record["plain_pilots"] = {"pilots": choice.plain_length, "spectral_efficiency": rate}
        record["powers"] = {
            name: np.asarray(level).tolist() for name, level in self.powers.to_dict().items()
        }
        record["users"] = dataclasses.replace(self, held_out=None).to_rows()
        record |= self.guarantee.to_dict() if self.guarantee else {}
        if self.is_recorded:
            record["held_out"] = self.held_out and self.held_out.to_dict()
        for name in ("one_degree_off", "split_apart", "fixed_design"):
            if getattr(self, name) is not None:
                record[name] = {"spectral_efficiency": getattr(self, name)}
        if self.problem == "game":
            record["trace"] = [step._asdict() for step in self.trace]
        return record


def shown(split: Split, form: str = ".5g") -> str:
    return ", ".join(format(share, form) for share in np.ravel(split))
