"""A table's columns as lines, bars, distributions and heat maps."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import getp
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.special import stdtrit

from jamopt._base.types import AnyArray, RealArray
from jamopt.plot import _labels, _style as style

_INTERVAL = "95% interval: "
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
    errors: RealArray | None = None  # each row's standard error, where it is simulated
    bounds: RealArray | None = None  # what each row's bit error rate is under, if it is 0
    draws: AnyArray | None = None  # each row's draw


def lines(ax: Axes, x: Levels, curves: list[Curve], series: style.Series, draws: int) -> None:
    """With several `draws`, their spread shows too. An infinite value stands apart."""
    values = np.array(x.values)
    is_finite = np.isfinite(values)
    ends = values[is_finite][[0, -1]] if is_finite.any() else np.zeros(2)
    aside = (np.ptp(ends) or 1) / 6
    places = np.nan_to_num(values, neginf=ends[0] - aside, posinf=ends[1] + aside)
    for index, curve in enumerate(curves):
        name, look = curve.name, series.look()
        mean, low, high = _statistics(x.places, curve.values, len(places))
        mean = _with_errors(ax, places, x, curve, mean, look["color"], has_bars=draws == 1)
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
    _name_errors(ax)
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
    for index, curve in enumerate(curves):
        mean, low, high = _statistics(x.places, curve.values, len(places))
        centres = places - 0.4 + (index + 0.5) * width
        mean = _with_errors(ax, centres, x, curve, mean, "black", True, 2.2 if draws > 1 else 1)
        ax.bar(centres, mean, width, label=series.name(curve.name), **style.bar(index))
        if draws > 1:
            ax.vlines(centres, low, high, "black", lw=0.6, label="" if index else _spread(draws))
    _name_errors(ax)
    is_crowded = len(x.names) * max(map(len, x.names)) > 40
    slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if is_crowded else {}
    ax.set_xticks(places, x.names, **slant)


def distributions(ax: Axes, curves: list[Curve], series: style.Series) -> None:
    for name, rates, _, _, bounds, _ in curves:
        if bounds is not None:
            rates = np.where(rates == 0, bounds, rates)
            ax.set_xscale("log")
        if np.isfinite(rates).any():
            ax.ecdf(rates[np.isfinite(rates)], label=series.name(name), **series.look())


def heat_map(
    ax: Axes,
    x: Levels,
    y: Levels,
    values: RealArray,
    label: str,
    to_scale: bool = False,
    bounds: RealArray | None = None,
) -> None:
    """One cell for each pair of values, which are its ticks unless it is drawn `to_scale`."""
    size = len(y.values), len(x.values)
    if bounds is not None:
        values = np.where(values == 0, bounds, values)
        label += ", or its bound"
    means = _means(np.ravel_multi_index((y.places, x.places), size), values, size[0] * size[1])
    places = [levels.values if to_scale else range(len(levels.values)) for levels in (x, y)]
    mesh = ax.pcolormesh(
        *map(np.array, places),
        means.reshape(size),
        cmap="viridis",
        norm="linear" if bounds is None else "log",
        rasterized=True,
    )
    for levels, axis in () if to_scale else ((x, ax.xaxis), (y, ax.yaxis)):
        ticks = range(0, len(levels.values), -(-len(levels.values) // _MOST_TICKS))
        axis.set_ticks(ticks, [levels.names[n] for n in ticks])
    style.figure_of(ax).colorbar(mesh, ax=ax, label=label, shrink=0.8 if to_scale else 1)


def _with_errors(
    ax: Axes,
    places: AnyArray,
    x: Levels,
    curve: Curve,
    mean: RealArray,
    color: Any,
    has_bars: bool,
    width: float = 1,
) -> RealArray:
    """Draw a curve's error bars and its bounds, and return what is left to draw of it."""
    is_own = np.isfinite(curve.values)
    counts = np.maximum(np.bincount(x.places[is_own], minlength=len(mean)), 1)

    def by_place(values: RealArray) -> RealArray:
        return _means(x.places, np.where(is_own, values, np.nan), len(mean))

    if curve.bounds is not None:
        ax.set_yscale("log")
        if (is_zero := mean == 0).any():
            bounds = (by_place(curve.bounds) / counts)[is_zero]
            ax.plot(
                places[is_zero], bounds, "v", ms=5, color=color, mfc="white", gid=style.BOUNDS_LABEL
            )
        mean = np.where(is_zero, np.nan, mean)
    if not has_bars:
        return mean
    reach, label = _over_draws(x, curve)
    if curve.errors is not None:
        # With one draw, all that is uncertain is its simulation.
        simulated = 2 * np.sqrt(by_place(curve.errors**2) / counts)
        reach = np.where(np.isnan(reach), simulated, reach)
    if np.any(reach > 1e-9 * abs(mean)):
        low = np.maximum(mean - reach, mean / 10 if curve.bounds is not None else -np.inf)
        ax.vlines(places, low, mean + reach, color, lw=width, zorder=3, gid=label)
    return mean


def _over_draws(x: Levels, curve: Curve) -> tuple[RealArray, str]:
    """Half the 95% interval of the mean over the draws at each place, and its name in the legend.

    A draw is one sample, also where its users are pooled. With few, Student's t widens it.
    """
    draws = np.arange(len(curve.values)) if curve.draws is None else curve.draws
    reach, factors = np.full(len(x.values), np.nan), []
    for place in range(len(x.values)):
        rows = (x.places == place) & np.isfinite(curve.values)
        numbers, own = np.unique(draws[rows], return_inverse=True)
        if (count := len(numbers)) > 1:
            factors.append(float(stdtrit(count - 1, 0.975)))
            samples = _means(own, curve.values[rows], count)
            reach[place] = factors[-1] * samples.std(ddof=1) / np.sqrt(count)
    if not factors:
        return reach, style.ERRORS_LABEL
    return reach, f"{_INTERVAL}± {min(factors):#.3g} standard errors"


def _name_errors(ax: Axes) -> None:
    """Put the error bars and the bounds into the legend, after the curves."""
    drawn = {str(artist.get_gid()): artist for artist in ax.get_children()}
    for label, artist in drawn.items():
        if label in ax.get_legend_handles_labels()[1]:
            continue
        if label == style.BOUNDS_LABEL:
            ax.plot([], [], "v", ms=5, color="0.3", mfc="white", label=label)
        elif label == style.ERRORS_LABEL or label.startswith(_INTERVAL):
            width = np.max(getp(artist, "linewidth"))
            ax.plot([], [], "|", ms=10, mew=width, color="0.3", label=label)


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
