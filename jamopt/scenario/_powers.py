"""The powers of the two phases, and the shares that a peak limit allows."""

from typing import Any, NamedTuple

import numpy as np

from jamopt._base import checks
from jamopt._base.limits import MAX_POWER
from jamopt._base.types import RealArray
from jamopt.errors import InputError

Level = float | tuple[float, ...] | RealArray


class Powers(NamedTuple):
    """The linear powers p_t, p_d, q_t and q_d: each one number, or one for each transmitter."""

    user_pilot: Level
    user_data: Level
    jammer_pilot: Level
    jammer_data: Level

    @property
    def interferers(self) -> tuple[Level, Level] | None:
        """Their pilot and data power, if there are any."""
        return getattr(self, "_interferers", None)

    def with_interferers(self, interferers: tuple[Level, Level] | None) -> "Powers":
        if interferers is None:
            return Powers(*self)
        powers = _WithInterferers(*self)
        vars(powers)["_interferers"] = interferers
        return powers

    def to_dict(self) -> dict[str, Level]:
        names = "interferer_pilot", "interferer_data"
        return dict(zip((*self._fields, *names), (*self, *(self.interferers or ())), strict=False))

    def by_transmitter(
        self, user_count: int, *, interferer_count: int = 0, jammer_count: int = 1
    ) -> RealArray:
        """The pilot and the data powers of the users, the interferers and the jammers: (2, N)."""
        if interferer_count and self.interferers is None:
            raise InputError(
                "These powers have none for the interferers. Start from scenario.powers(phi, "
                "zeta), or add them: powers.with_interferers((pilot, data))."
            )
        named, columns = self.to_dict(), []
        counts = {"user": user_count, "interferer": interferer_count, "jammer": jammer_count}
        for group, count in counts.items():
            if not count:
                continue
            names = f"{group}_pilot", f"{group}_data"
            levels = [checks.each(n, named[n], count, 0, MAX_POWER, "It is linear.") for n in names]
            columns.append([np.broadcast_to(level, count) for level in levels])
        return np.concatenate(columns, axis=1)

    def without_jammer(self) -> "Powers":
        return self._replace(jammer_pilot=0.0, jammer_data=0.0)


class _WithInterferers(Powers):
    """Callers unpack `Powers` into four, so the interferers' cannot be fields."""

    def _replace(self, /, **changes: Any) -> Any:
        return Powers(*self)._replace(**changes).with_interferers(self.interferers)

    __replace__ = _replace

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Powers) and _as_lists(self) == _as_lists(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash((*self, self.interferers))

    def __repr__(self) -> str:
        return f"{Powers(*self)!r}.with_interferers({self.interferers!r})"


def _as_lists(powers: Powers) -> list[Any]:
    return [np.asarray(level).tolist() for level in powers.to_dict().values()]


def collapsed(values: RealArray) -> float | tuple[float, ...]:
    """One number if all are the same."""
    listed = values.ravel().tolist()
    return listed[0] if len(set(listed)) == 1 else tuple(listed)


def named_shares(equal_power: float) -> dict[str, float]:
    return {"equal-power": equal_power, "equal-energy": 0.5}


class Interval(NamedTuple):
    """The shares that a player may choose, with both ends."""

    low: float
    high: float

    @classmethod
    def under_peak(cls, equal_power: float, power: float, peak: float | None) -> "Interval":
        """The shares at which neither phase's power exceeds `peak`."""
        if peak is None or power == 0:
            return cls(0.0, 1.0)
        headroom = peak / power
        # Written so that no headroom leaves exactly the equal-power share.
        low = equal_power - (headroom - 1) * (1 - equal_power)
        return cls(max(low, 0.0), min(headroom * equal_power, 1.0))

    def clip(self, share: float) -> float:
        return min(max(share, self.low), self.high)

    def allows(self, share: float) -> bool:
        # A limit that went through decibels is off in its last digits.
        return abs(self.clip(share) - share) <= 1e-12

    def fixed_at(self, name: str, given: float) -> "Interval":
        """The interval of one point, for a share that a caller has fixed."""
        share = checks.real(name, given, 0, 1)
        if not self.allows(share):
            raise InputError(
                f"{name} = {share:g} breaks the peak-power limit. Choose a split from "
                f"{self.low:.6g} to {self.high:.6g}, or raise the limit."
            )
        return Interval(share, share)
