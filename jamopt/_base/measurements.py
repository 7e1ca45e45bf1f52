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

    def to_dict(self, target_index: int) -> dict[str, Any]:
        """What it adds at the top of a result's JSON."""
        return self.of_user(target_index)

    def with_values(self, values: Any, standard_errors: Any) -> Self:
        """A measurement of the same quantity with other arrays (K,)."""
        return dataclasses.replace(
            self, values=tuple(values.tolist()), standard_errors=tuple(standard_errors.tolist())
        )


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
