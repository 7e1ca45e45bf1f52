"""What a metric has measured, in the form that every result, table and sweep takes."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

Columns = dict[str, Sequence[Any]]


@dataclass(frozen=True)
class Measurement:
    """One quantity for each user, with its standard error.

    Attributes:
        name: Its key in JSON, and its column in a sweep.
        bits: How many bits of each user it was counted on; 0 if it counts none.
    """

    name: str
    values: tuple[float, ...]
    standard_errors: tuple[float, ...]
    bits: int = 0

    @classmethod
    def of(cls, name: str, values: Any, standard_errors: Any, bits: int = 0) -> Self:
        """The measurement of two arrays (K,)."""
        return cls(name, tuple(values.tolist()), tuple(standard_errors.tolist()), bits)

    def by_user(self) -> Columns:
        """Its two columns, each with a value for every user."""
        return {self.name: self.values, f"{self.name}_standard_error": self.standard_errors}

    def of_user(self, user_index: int) -> dict[str, Any]:
        """One user's cells in a sweep's row."""
        cells = {name: each[user_index] for name, each in self.by_user().items()}
        return cells | ({"bits": self.bits} if self.bits else {})

    def counted(self, target_index: int) -> int:
        """The user whose value stands for a result with this target."""
        return target_index

    def to_dict(self, target_index: int) -> dict[str, Any]:
        """What it adds at the top of a result's JSON."""
        return self.of_user(target_index)

    def with_values(self, values: Any, standard_errors: Any) -> Self:
        """A measurement of the same quantity with other arrays (K,)."""
        return dataclasses.replace(
            self, values=tuple(values.tolist()), standard_errors=tuple(standard_errors.tolist())
        )


@dataclass(frozen=True, kw_only=True)
class Outage(Measurement):
    """Each user's SE that all but a share of the blocks support, in bit/s/Hz.

    Attributes:
        share: That of the blocks which may support less.
        attacked: The users, from 0, whose lowest rate counts.
        symbol_rate_mhz: The factor from an SE to Mbit/s, if the problem has a bandwidth.
    """

    share: float
    attacked: tuple[int, ...]
    symbol_rate_mhz: float | None = None

    @property
    def spectral_efficiency(self) -> float:
        """The target's, or the weakest attacked user's."""
        return self.values[self.counted(0)]

    @property
    def standard_error(self) -> float:
        return self.standard_errors[self.counted(0)]

    @property
    def throughput_mbps(self) -> float | None:
        return self.symbol_rate_mhz and self.symbol_rate_mhz * self.spectral_efficiency

    def counted(self, target_index: int) -> int:
        """The user with the lowest mean need not be the one with the deepest fades."""
        return min(self.attacked, key=self.values.__getitem__)

    def to_dict(self, target_index: int) -> dict[str, Any]:
        record: dict[str, Any] = {
            "spectral_efficiency": self.spectral_efficiency,
            "standard_error": self.standard_error,
            "users": list(self.values),
        }
        if self.symbol_rate_mhz:
            record["throughput_mbps"] = self.throughput_mbps
        return {"at_outage": record}


def mean_of_trials(trials: Sequence[Measurement]) -> Measurement:
    """The mean over the trials of a receiver that learns, with its standard error.

    The trials share their blocks, so the blocks' error does not average out between them.
    """
    values = np.array([trial.values for trial in trials])
    variance = np.mean(np.square([trial.standard_errors for trial in trials]), axis=0)
    if len(trials) > 1:
        variance += values.var(axis=0, ddof=1) / len(trials)
    return trials[0].with_values(values.mean(axis=0), np.sqrt(variance))


def columns_of(measurements: Sequence[Measurement]) -> Columns:
    """The columns of all these measurements, each with a value for every user."""
    return {name: values for each in measurements for name, values in each.by_user().items()}


def named(measurements: Sequence[Measurement], name: str) -> Any:
    """The measurement with this name, or None."""
    return next((each for each in measurements if each.name == name), None)
