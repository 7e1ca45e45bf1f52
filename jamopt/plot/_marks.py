"""A table's columns as lines, bars, distributions and heat maps."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from jamopt._base.types import AnyArray, RealArray
from jamopt.plot import _labels, _style as style

_MOST_TICKS = 8
_MOST_BANDS = 2  # more hide the curves, and become whiskers


class Levels(NamedTuple):
    """A key's distinct values, each row's place among them, and the values in words."""

    values: list[Any]
    places: AnyArray
    names: list[str]

    @classmethod
    def of(cls, column: AnyArray, key: str = "") -> "Levels":
        listed = column.tolist()
        values = sorted(set(listed)) if column.dtype.kind == "f" else list(dict.fromkeys(listed))
        place = {value: n for n, value in enumerate(values)}
        return cls(
            values,
            np.array([place[value] for value in listed]),
            [_labels.value(value, key) for value in values],
        )

    @property
    def are_numbers(self) -> bool:
        return isinstance(self.values[0], float)


class Curve(NamedTuple):
    name: str
    values: RealArray  # for every row; NaN in those of other curves
    words: tuple[str, ...] = ()  # what else picks it


def lines(ax: Axes, x: Levels, curves: list[Curve], series: style.Series, draws: int) -> None:
    """With several `draws`, their spread shows too. An infinite value stands apart."""
    values = np.array(x.values)
    is_finite = np.isfinite(values)
    ends = values[is_finite][[0, -1]] if is_finite.any() else np.zeros(2)
    aside = (np.ptp(ends) or 1) / 6
    places = np.nan_to_num(values, neginf=ends[0] - aside, posinf=ends[1] + aside)
    for index, (name, rates, _) in enumerate(curves):
        look = series.look()
        mean, low, high = _statistics(x.places, rates, len(places))
        look["lw"] = 2.6 if name.endswith("(target)") else 1.5
        marker = "o" if len(places) <= 25 else ""
        ax.plot(
            places[is_finite],
            mean[is_finite],
            marker=marker,
            ms=3.5,
            label=series.name(name),
            **look,
        )
        if not is_finite.all():
            ax.plot(places[~is_finite], mean[~is_finite], "o", ms=3.5, color=look["color"])
        if draws > 1 and len(curves) <= _MOST_BANDS:
            style.band(ax, places[is_finite], low[is_finite], high[is_finite], look["color"])
        elif draws > 1:
            shift = (index - (len(curves) - 1) / 2) * np.ptp(places) / 120
            ax.vlines(places + shift, low, high, look["color"], lw=0.7, zorder=1)
    if draws > 1 and _spread(draws) not in ax.get_legend_handles_labels()[1]:
        if len(curves) <= _MOST_BANDS:
            ax.fill_between([], [], color="0.88", label=_spread(draws))
        else:
            ax.plot([], [], "|", ms=10, color="0.4", label=_spread(draws))
    locator = MaxNLocator(6, integer=bool(np.all(values == values.round())), steps=[1, 2, 5, 10])
    ax.xaxis.set_major_locator(locator)
    if not is_finite.all():
        ticks = [tick for tick in locator.tick_values(*ends) if ends[0] <= tick <= ends[1]]
        ax.set_xticks(
            [*places[~is_finite], *ticks], list(map(_labels.value, [*values[~is_finite], *ticks]))
        )


def bars(ax: Axes, x: Levels, curves: list[Curve], series: style.Series, draws: int) -> None:
    width = 0.8 / len(curves)
    places = np.arange(len(x.values))
    for index, (name, rates, _) in enumerate(curves):
        mean, low, high = _statistics(x.places, rates, len(places))
        centres = places - 0.4 + (index + 0.5) * width
        ax.bar(centres, mean, width, label=series.name(name), **style.bar(index))
        if draws > 1:
            ax.vlines(centres, low, high, "black", lw=1, label="" if index else _spread(draws))
    is_crowded = len(x.names) * max(map(len, x.names)) > 40
    slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if is_crowded else {}
    ax.set_xticks(places, x.names, **slant)


def distributions(ax: Axes, curves: list[Curve], series: style.Series) -> None:
    for name, rates, _ in curves:
        if np.isfinite(rates).any():
            ax.ecdf(rates[np.isfinite(rates)], label=series.name(name), **series.look())


def heat_map(
    ax: Axes, x: Levels, y: Levels, values: RealArray, label: str, to_scale: bool = False
) -> None:
    """One cell for each pair of values, which are its ticks unless it is drawn `to_scale`."""
    size = len(y.values), len(x.values)
    means = _means(np.ravel_multi_index((y.places, x.places), size), values, size[0] * size[1])
    places = [levels.values if to_scale else range(len(levels.values)) for levels in (x, y)]
    mesh = ax.pcolormesh(
        *map(np.array, places), means.reshape(size), cmap="viridis", rasterized=True
    )
    for levels, axis in () if to_scale else ((x, ax.xaxis), (y, ax.yaxis)):
        ticks = range(0, len(levels.values), -(-len(levels.values) // _MOST_TICKS))
        axis.set_ticks(ticks, [levels.names[n] for n in ticks])
    style.figure_of(ax).colorbar(mesh, ax=ax, label=label, shrink=0.8 if to_scale else 1)


def _spread(draws: int) -> str:
    return f"Middle 80% of {draws} draws"


def _means(places: AnyArray, values: RealArray, count: int) -> RealArray:
    found = np.isfinite(values)
    sums, counts = (np.bincount(places[found], weights, count) for weights in (values[found], None))
    return np.asarray(sums / np.where(counts > 0, counts, np.nan))


def _statistics(places: AnyArray, values: RealArray, count: int) -> RealArray:
    """The mean at each place, and the 10th and 90th percentiles."""
    groups = (values[(places == n) & np.isfinite(values)] for n in range(count))
    return np.transpose(
        [[g.mean(), *np.quantile(g, [0.1, 0.9])] if g.size else [np.nan] * 3 for g in groups]
    )
