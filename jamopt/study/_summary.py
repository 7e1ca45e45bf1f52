"""A sweep's rates in a few figures, with the errors that the spread between its draws gives."""

from typing import Any, NamedTuple

import numpy as np

from jamopt._base.types import RealArray


class Difference(NamedTuple):
    """The mean of one combination's SE less the first's, draw by draw, and its standard error."""

    mean: float
    standard_error: float | None


class Summary(NamedTuple):
    """The SE that counts over some rows, as far as they have one. The lowest row counts from 1."""

    least: float
    most: float
    mean: float
    fifth_percentile: float
    lowest_row: int

    @property
    def standard_error(self) -> float | None:
        """That of the mean, from the spread between the draws; None for one draw."""
        return getattr(self, "_standard_error", None)

    @property
    def difference(self) -> Difference | None:
        """In `Sweep.summaries`, how far this combination lies above the first."""
        return getattr(self, "_difference", None)

    def to_dict(self) -> dict[str, Any]:
        record = self._asdict() | {"standard_error": self.standard_error}
        return record | ({"difference": self.difference._asdict()} if self.difference else {})


class _WithErrors(Summary):
    """Callers unpack a `Summary` into five, so its errors cannot be fields."""


def summary_of(
    rates: RealArray, rows_before: int = 0, first: RealArray | None = None
) -> Summary | None:
    """That of rates (combinations, draws). `first` has the rates to compare with, (draws,)."""
    is_known = np.isfinite(rates)
    if not is_known.any():
        return None
    known = rates[is_known]
    figures = known.min(), known.max(), known.mean(), np.quantile(known, 0.05)
    least, most, mean, fifth = map(float, figures)
    found = _WithErrors(least, most, mean, fifth, rows_before + int(np.nanargmin(rates)) + 1)
    # All combinations share a draw's network, so a draw is one sample.
    by_draw = np.nanmean(rates[:, is_known.any(axis=0)], axis=0)
    vars(found)["_standard_error"] = _standard_error(by_draw)
    if first is not None and (is_paired := is_known[0] & np.isfinite(first)).any():
        excess = (rates[0] - first)[is_paired]
        vars(found)["_difference"] = Difference(float(excess.mean()), _standard_error(excess))
    return found


def _standard_error(samples: RealArray) -> float | None:
    return float(samples.std(ddof=1) / np.sqrt(len(samples))) if len(samples) > 1 else None
