"""`Scenario`, and the table of transmitters that it builds."""

import copy
import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from jamopt._base import checks, linalg
from jamopt._base.covariance import Repaired, precision
from jamopt._base.threads import threads_for
from jamopt._base.types import AnyArray, ComplexArray, Each, RealArray
from jamopt.errors import InputError, suggestion
from jamopt.scenario import _plausibility
from jamopt.scenario._matrices import as_given, checked_channels, checked_shapes, owners
from jamopt.scenario._ofdm import Ofdm
from jamopt.scenario._powers import Interval, Powers, collapsed, named_shares
from jamopt.scenario._settings import (
    SETTINGS,
    Hidden,
    Interferers,
    ScenarioSettings,
    Target,
    checked_settings,
    targeting,
)
from jamopt.scenario._transmitters import FIXED, JAMMERS, USERS, Channels, Transmitters

Share = TypeVar("Share")

_MATRICES = ("users", "jammer", "line_of_sight", "jammer_line_of_sight", "interferers", "sites")


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Scenario(ScenarioSettings):
    """A station with M antennas, K users and J jammers. The noise covariance is I.

    The matrices are checked and copied, and rounding faults in them are repaired. Block-diagonal
    ones may be given as their L blocks, (K, L, m, m). A power, peak or impairment is one number,
    or one for each transmitter.

    Args:
        users: The users' channel covariances, (K, M, M), without their line of sight.
        jammer: The jammer's, (M, M), or those of several, (J, M, M).
        target_index: The attacked user, from 0, or one for each jammer. With "any" the jammers
            pick the user that they hurt most; with "all" they spread evenly over the users' pilots.
        power: Each user's average power P, linear.
        jammer_power: The jammer's average power P_w, linear; 0 is no jammer.
        block_length: The samples T in a coherence block.
        pilot_length: The pilot samples τ among them; by default as many as the users need.
        user_impairment: The users' κ, from 0 (ideal) to 1.
        jammer_impairment: The jammer's κ.
        peak_power: The most that a user may send in either phase, linear.
        jammer_peak_power: The same for the jammer.
        jammer_precision: The relative rounding of the jammer's matrix where it came from, if
            coarser than its dtype shows. The corollaries trust no eigenvalue below it.
        pilot_indices: Each user's pilot, from 0; by default each has its own.
        line_of_sight: The users' steady vectors m, (K, M).
        jammer_line_of_sight: The jammers', (M,) or (J, M).
        interferers: Other cells' users.
        sites: The equal runs of antennas that each see a line of sight with a phase of its own.
        secret_pilots: Whether a shared key turns the pilots anew in each block. A jammer then
            cannot aim, and its target only says whose rate counts.
        spreading: Whether the key turns the whole block. A jammer is then white noise, with no aim
            and no split, and a peak limit narrows no split.
        jammer_antennas: Each jammer's antennas, which have independent channels and one budget.
        dynamic_range: The mean power at an antenna over its converters' noise, linear.
        ofdm: The air interface, with the delay spreads and speeds. Without it, every channel is
            constant over a block.
    """

    users: ComplexArray
    jammer: ComplexArray
    line_of_sight: ComplexArray | None
    jammer_line_of_sight: ComplexArray | None
    sites: int

    def __init__(
        self,
        users: ArrayLike,
        jammer: ArrayLike,
        target_index: Target | Sequence[int],
        power: Each,
        jammer_power: Each,
        block_length: int = 200,
        pilot_length: int | None = None,
        user_impairment: Each = 0.0,
        jammer_impairment: Each = 0.0,
        peak_power: Each | None = None,
        jammer_peak_power: Each | None = None,
        jammer_precision: float = 0.0,
        *,
        pilot_indices: Sequence[int] | None = None,
        line_of_sight: ArrayLike | None = None,
        jammer_line_of_sight: ArrayLike | None = None,
        interferers: Interferers | None = None,
        sites: int = 1,
        secret_pilots: bool = False,
        spreading: bool = False,
        jammer_antennas: int | Sequence[int] = 1,
        dynamic_range: float = math.inf,
        ofdm: Ofdm | None = None,
    ) -> None:
        given = {name: value for name, value in locals().items() if name != "self"}
        if not isinstance(interferers, Interferers | None):
            raise InputError("interferers must be a jamopt.Interferers, with powers and pilots.")
        groups = checked_shapes(given)
        state = vars(self)
        state["_counts"] = tuple(len(group.covariances) for group in groups)
        state["sites"] = checks.whole("sites", sites, 1)
        state |= vars(checked_settings(given, self.counts))
        with threads_for(groups[0].covariances.shape[-1]):
            state["_channels"], repairs = checked_channels(groups, self.sites)
        state["line_of_sight"], heard, jammers = (group.line_of_sight for group in groups)
        state["jammer_line_of_sight"] = None if jammers is None else _alone(jammers)
        if self.interferers:
            state["interferers"] = dataclasses.replace(
                self.interferers, covariances=as_given(self._scattered(1)), line_of_sight=heard
            )
        # The jammer came last. A repair shows rounding that its dtype may not.
        seen = repairs[-1].change and repairs[-1].change / np.linalg.norm(self._scattered(2)[-1])
        stored = precision(groups[-1].covariances.dtype)
        state["jammer_precision"] = float(max(self.jammer_precision, stored, seen))
        self._review(repairs)
        _check_interferers_share(self)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> ComplexArray:
            # Many sites' matrices are large when whole, so they are joined only on use.
            if name not in ("users", "jammer"):
                raise AttributeError(f"'Scenario' object has no attribute {name!r}")
            whole = linalg.dense(self._scattered(0 if name == "users" else 2))
            whole.flags.writeable = False
            return vars(self).setdefault(name, whole if name == "users" else _alone(whole))

    def replace(self, **changes: Any) -> "Scenario":
        """A copy with some arguments changed. Unchanged matrices are shared."""
        if "jammer" in changes:
            changes.setdefault("jammer_precision", 0.0)
        known = [field.name for field in dataclasses.fields(self)]
        for name in changes.keys() - known:
            raise InputError(f"Scenario has no argument {name!r}. {suggestion(name, known)}")
        given = {name: getattr(self, name) for name in (*SETTINGS, *_MATRICES[2:])} | changes
        changed_keys = set(changes)
        if _has_the_same_channels(given["interferers"], self.interferers):
            changed_keys.discard("interferers")
        if changed_keys.intersection(_MATRICES):
            kept: dict[str, Any] = {
                "users": as_given(self._scattered(0)),
                "jammer": as_given(self._scattered(2)),
            }
            return Scenario(**kept | given)
        if self.channels.covariance.shape[1] == 1:
            _ = self.users, self.jammer  # views, which the copy then shares
        changed = copy.copy(self)
        vars(changed).update(vars(checked_settings(given, self.counts)))
        for name in ("transmitters", "intervals", "is_changing"):
            vars(changed).pop(name, None)
        _check_interferers_share(changed)
        return changed

    def __repr__(self) -> str:
        counts = zip(self.counts, ("users", "interferers", "jammers"), (0, 0, 1), strict=True)
        parts = [f"{count} {name}" for count, name, usual in counts if count != usual]
        # Tables of formats 2 to 4 know a scenario by this text, so it must stay as it is.
        names = list(SETTINGS[: SETTINGS.index("jammer_precision")])
        for field in dataclasses.fields(ScenarioSettings):
            has_default = field.default is not dataclasses.MISSING
            if has_default and getattr(self, field.name) != field.default:
                names.append(field.name)
        settings = (f"{name}={np.asarray(getattr(self, name)).tolist()!r}" for name in names)
        return f"Scenario({', '.join([*parts, f'{self.antennas} antennas', *settings])})"

    @property
    def counts(self) -> tuple[int, int, int]:
        """How many users, interferers and jammers there are. Tables have them in this order."""
        counts: tuple[int, int, int] = vars(self)["_counts"]
        return counts

    @property
    def user_count(self) -> int:
        return self.counts[0]

    @property
    def jammer_count(self) -> int:
        return self.counts[2]

    @property
    def jammer_antenna_counts(self) -> tuple[int, ...]:
        """Each jammer's antennas."""
        return tuple(np.broadcast_to(self.jammer_antennas, self.jammer_count).tolist())

    @property
    def hidden(self) -> Hidden:
        """What the key hides from the jammer: "nothing", the "pilots" or the whole "block"."""
        if self.spreading:
            return "block"
        return "pilots" if self.secret_pilots else "nothing"

    @cached_property
    def is_changing(self) -> bool:
        """Whether any delay spread or speed makes a channel change within a block."""
        ofdm = self.ofdm
        return bool(ofdm.delay_spreads(self.counts).any() or ofdm.dopplers(self.counts).any())

    @property
    def channels(self) -> Channels:
        """Everyone's, in diagonal blocks."""
        channels: Channels = vars(self)["_channels"]
        return channels

    @property
    def antennas(self) -> int:
        return int(np.prod(self.channels.covariance.shape[1:3]))

    @property
    def user_pilots(self) -> tuple[int, ...]:
        """Each user's pilot, from 0."""
        return self.pilot_indices or tuple(range(self.user_count))

    @property
    def user_gains(self) -> RealArray:
        """Each user's mean channel gain per antenna."""
        return self.channels.gains[: self.user_count]

    @property
    def attacked(self) -> tuple[int, ...]:
        """The indices of the users whose SINR the payoff is the least of."""
        return self.transmitters.attacked

    @property
    def targeting(self) -> str:
        """Whose rate counts: "one" user's, or the least of "several", "any" or "all".

        With no jammer nobody is attacked, so "any" is the same as "all".
        """
        how = targeting(self.target_index)
        return "all" if how == "any" and not np.any(self.jammer_power) else how

    @property
    def equal_power_share(self) -> float:
        """The share τ/T, which gives pilot and data the same power."""
        return self.pilot_length / self.block_length

    @cached_property
    def intervals(self) -> list[Interval]:
        """The shares that keep each transmitter's own peak limit."""
        if self.spreading:
            white = Interval(self.equal_power_share, self.equal_power_share)
            return [Interval(0.0, 1.0)] * sum(self.counts[:2]) + [white] * self.jammer_count
        peaks = self._rows(self.peak_power, "peak_power", self.jammer_peak_power, np.inf)
        pairs = zip(self._average_powers().tolist(), peaks.tolist(), strict=True)
        return [Interval.under_peak(self.equal_power_share, *pair) for pair in pairs]

    @property
    def phi_interval(self) -> Interval:
        """The shares that keep the peak limits of all who follow the users' share."""
        return self._interval(USERS)

    @property
    def zeta_interval(self) -> Interval:
        """The jammers' shares that keep their peak limits; under spreading, equal power alone."""
        return self._interval(JAMMERS)

    def effective_zeta(self, zeta: Share) -> Share | float:
        """The jammers' share as the station hears it: spreading makes every split equal power."""
        return self.equal_power_share if self.spreading else zeta

    def powers(self, phi: float, zeta: Each) -> Powers:
        """The powers at the pilot shares φ and ζ: the paper's (20) and (21).

        `zeta` may hold a share for each jammer.
        """
        shares = checks.each("zeta", zeta, self.jammer_count, 0, 1)
        rows = self.transmitters.powers(checks.real("phi", phi, 0, 1), self.effective_zeta(shares))
        users, others, jammers = (
            (collapsed(part[:, 0]), collapsed(part[:, 1]))
            for part in np.split(rows, np.cumsum(self.counts[:2]))
        )
        return Powers(*users, *jammers).with_interferers(others if self.interferers else None)

    def by_transmitter(self, powers: Powers) -> RealArray:
        """Each row's pilot and data power: (N, 2)."""
        users, others, jammers = self.counts
        return powers.by_transmitter(users, interferer_count=others, jammer_count=jammers).T

    def at(self, powers: Powers) -> Transmitters:
        """The table with everyone fixed at these powers."""
        return self.transmitters.fixed_at(self.by_transmitter(powers))

    def spectral_efficiency(self, sinr: ArrayLike) -> RealArray:
        """Achievable rate in bit/s/Hz: (1 - τ/T) log2(1 + ρ), the paper's (11)."""
        # log1p keeps its digits when a strong jammer drives ρ below 1e-8.
        rates: RealArray = (1 - self.equal_power_share) * np.log1p(sinr) / np.log(2)
        return rates

    @property
    def named_shares(self) -> dict[str, float]:
        """The shares of "equal-power" and "equal-energy"."""
        return named_shares(self.equal_power_share)

    @cached_property
    def transmitters(self) -> Transmitters:
        """The table that every formula reads."""
        tau = self.pilot_length
        target = self.target_index
        everyone = range(self.user_count)
        attacked = everyone if isinstance(target, str) else sorted(set(np.ravel(target).tolist()))
        share = self.interferers.share if self.interferers else None
        side = np.repeat([USERS, USERS if share is None else FIXED, JAMMERS], self.counts)
        phase_lengths = np.array([tau, self.block_length - tau])
        full = self._average_powers()[:, None] * (self.block_length / phase_lengths)
        if share is not None:
            full[side == FIXED] *= share, 1 - share
        jammer_impairment = 1.0 if self.spreading else self.jammer_impairment
        return Transmitters(
            channels=self.channels,
            side=side,
            is_jammer=side == JAMMERS,
            full_power=full,
            impairment=self._rows(self.user_impairment, "impairment", jammer_impairment),
            aim=self.aim_under(np.array(self.user_pilots), everyone),
            pilot_length=tau,
            block_length=self.block_length,
            attacked=tuple(attacked),
            one_at_a_time=target == "any",
            is_spread=self.spreading,
            converter_share=1 / self.dynamic_range,
        )

    def aim_under(self, pilots: AnyArray, users: Sequence[int]) -> RealArray:
        """α_ik of every transmitter on some users' pilots, if the users sent `pilots`: (N, n).

        Only here do "any", "all" and hidden pilots get their meaning.
        """
        own = pilots[list(users)]
        sent = np.append(pilots, self.interferers.pilot_indices if self.interferers else ())
        attacks = np.empty((self.jammer_count, len(own)))
        if self.hidden != "nothing":
            attacks[:] = 1 / self.pilot_length
        elif self.target_index == "all":
            attacks[:] = 1 / len(np.unique(pilots))
        elif self.target_index == "any":
            attacks[:] = 1
        else:
            attacks[:] = pilots[np.ravel(self.target_index), None] == own
        return np.vstack([sent[:, None] == own, attacks])

    @property
    def sent_pilots(self) -> tuple[int, ...]:
        """The pilot of each user and then of each interferer, from 0."""
        return (*self.user_pilots, *(self.interferers.pilot_indices if self.interferers else ()))

    def _rows(self, users: Any, interferers: str, jammers: Any, absent: float = 0) -> RealArray:
        """A value for each row, from the users', the interferers' by its name, and the jammers'."""
        values = users, getattr(self.interferers, interferers, None), jammers
        pairs = zip(values, self.counts, strict=True)
        return np.concatenate([np.full(n, absent if v is None else v, float) for v, n in pairs])

    def _average_powers(self) -> RealArray:
        return self._rows(self.power, "power", self.jammer_power)

    def _interval(self, side: int) -> Interval:
        own = (self.intervals[row] for row in np.flatnonzero(self.transmitters.side == side))
        lows, highs = zip(*own, strict=True)
        return Interval(max(lows), min(highs))

    def _scattered(self, group: int) -> ComplexArray:
        start = sum(self.counts[:group])
        return self.channels.scattered[start : start + self.counts[group]]

    def _review(self, repairs: list[Repaired]) -> None:
        names = owners(*self.counts)
        powers = self._average_powers()
        for owner, repaired, power in zip(names, repairs, powers, strict=True):
            _plausibility.review_repair(owner, repaired, self.block_length * power)
        _plausibility.review_gains(names, powers, self.channels.gains)


def _check_interferers_share(scenario: Scenario) -> None:
    if scenario.interferers is None or (share := scenario.interferers.share) is None:
        return
    for allowed in scenario.intervals[scenario.user_count : -scenario.jammer_count]:
        if not allowed.allows(share):
            raise InputError(
                f"The interferers' split of {share:g} breaks their peak power. Choose a split from "
                f"{allowed.low:.6g} to {allowed.high:.6g}, or raise the peak."
            )


def _alone(jammers: ComplexArray) -> ComplexArray:
    """A single jammer's array has no axis for the jammers."""
    return jammers[0] if len(jammers) == 1 else jammers


def _has_the_same_channels(new: object, old: Interferers | None) -> bool:
    if not (isinstance(new, Interferers) and old):
        return new is old
    return new.covariances is old.covariances and new.line_of_sight is old.line_of_sight
