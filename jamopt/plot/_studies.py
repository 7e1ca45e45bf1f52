"""Pictures of a sweep's table, a map and a plan."""

import itertools
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from jamopt._base.files import PathLike
from jamopt._base.types import AnyArray, RealArray
from jamopt._receivers.registry import ENTRIES, label_of
from jamopt.errors import InputError, suggestion
from jamopt.plot import _labels, _marks, _style as style
from jamopt.plot._cell import draw_cell
from jamopt.plot._game import payoff_label
from jamopt.plot._marks import Curve, Levels
from jamopt.problem import Problem, ProblemLike, as_problem
from jamopt.study import Plan, Sweep, problem_of_table, read_table, targeting_of

Columns = dict[str, AnyArray]

_PAYOFF, _SUM = "spectral_efficiency", "sum_spectral_efficiency"
_FEW, _MOST_USERS, _MOST_CURVES = 6, 7, 28


def sweep(
    result: Sweep | PathLike,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    by: str | None = None,
    cdf: bool = False,
    label: str | None = None,
) -> Axes:
    """A sweep or its file: curves over a numeric key, bars over text, or a CDF over draws.

    Each value of a further key, and each receiver, gets a curve. Two keys with many values give a
    heat map. Over draws, curves and colours show the mean.

    Args:
        result: What `study.sweep` returned, or the path of its table.
        ax: The axes to draw on; by default those of a new pyplot figure.
        x: The key along the axis; by default the numeric one with the most values.
        y: The column to draw; by default the SE.
        by: The key whose values get a curve each.
        cdf: Draw the distribution over the rows instead.
        label: This result's name in the legend, for several on one axes.

    Returns:
        The axes that were drawn on.
    """
    path = result.path if isinstance(result, Sweep) else Path(result)
    table = _complete(result.read() if isinstance(result, Sweep) else read_table(result), path)
    how = result.targeting if isinstance(result, Sweep) else targeting_of(Path(result))
    keys = _keys(table)
    x, by = (None if name is None else _key(keys, name) for name in (x, by))
    if y is not None and (y not in table or table[y].dtype.kind != "f"):
        numeric = (name for name, column in table.items() if column.dtype.kind == "f")
        raise InputError(f"The table has no column of numbers {y!r}. {suggestion(y, numeric)}")
    if x and (cdf or x == by):
        raise InputError("--x cannot go with --cdf, or name the key of --by. Leave it out.")
    if not cdf and not x:
        free = [key for key in keys if key != by]
        x = max(free, key=lambda key: (keys[key].are_numbers, len(keys[key].values)), default=None)
    others = [key for key in keys if key != x]
    draws = int(np.nanmax(table["draw"]))
    if cdf:
        others = (
            [by]
            if by
            else others
            if np.prod([len(keys[k].values) for k in others]) <= _MOST_CURVES and draws > 1
            else []
        )
    elif x and not others and draws >= 10 and (len(keys[x].values) <= 3 or not keys[x].are_numbers):
        others, x = [str(x)], None
    ax = ax or style.onscreen()[0]

    if x and len(others) == 1 and not by:
        if {x, *others} == {"x_m", "y_m"}:
            return _map(ax, table, y, problem_of_table(path) if path else None)
        if keys[others[0]].are_numbers and len(keys[others[0]].values) > _FEW:
            text = _labels.label(y or _PAYOFF, how) + f", mean of {draws} draws" * (draws > 1)
            _marks.heat_map(ax, keys[x], keys[others[0]], table[y or _PAYOFF], text)
            ax.set(xlabel=_labels.label(x), ylabel=_labels.label(others[0]))
            return ax

    schemes, text = _schemes(table, y, how, alone=not others)
    curves = _curves(schemes, [keys[key] for key in others])
    series = style.Series(ax, label, path.stem if path else "")
    if x is None and (cdf or draws > 1):
        _marks.distributions(ax, curves, series)
        style.finish(
            ax, text, "Share of the draws (CDF)" if draws > 1 else "Share of the rows (CDF)"
        )
    else:
        levels = keys[x] if x else Levels.of(np.full(len(table["draw"]), ""))
        (_marks.lines if levels.are_numbers else _marks.bars)(ax, levels, curves, series, draws)
        style.finish(ax, _labels.label(x or ""), text)
    style.legend(ax, ", ".join(map(_labels.label, others)) or None)
    return ax


def jammer_map(result: Sweep, problem: ProblemLike, ax: Axes | None = None) -> Axes:
    """The game's value at each jammer position, with the arrays and the users on it.

    Args:
        result: What `study.jammer_map` returned.
        problem: A `Problem`, a `Scenario`, or the name or path of a problem.
        ax: The axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes that were drawn on.
    """
    return _map(ax or style.onscreen()[0], result.read(), None, as_problem(problem))


def plan(result: Plan, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """The SE at every value that was tried, with the need and the value that meets it.

    Args:
        result: What `study.plan` returned.
        ax: The axes to draw on; by default those of a new pyplot figure.
        label: This result's name in the legend, for several on one axes.

    Returns:
        The axes that were drawn on.
    """
    ax = ax or style.onscreen()[0]
    series = style.Series(ax, label)
    look = series.look()
    what = f"SE at {100 * result.outage:g}% outage" if result.draws > 1 else "SE"
    ax.plot(*np.transpose(result.points), marker="o", ms=3, label=series.name(what), **look)
    ax.axhline(result.need, color="0.3", lw=1, ls=":", label=series.name(f"Need: {result.need:g}"))
    if result.status == "found" and result.value is not None:
        name = series.name(f"{_labels.value(result.bound)} {_labels.value(result.value)}")
        ax.plot([result.value], [result.spectral_efficiency], label=name, **style.mark())
    style.legend(ax)
    return style.finish(ax, _labels.label(result.key), _labels.label(_PAYOFF, result.targeting))


def check_dimensions(count: int) -> None:
    if count > 2:
        raise InputError(
            f"--plot can show two varied keys, not {count}. Leave it out, and draw the table with "
            "jamopt plot."
        )


def _map(ax: Axes, table: Columns, y: str | None, problem: Problem | None) -> Axes:
    text = payoff_label(problem.scenario) if problem and not y else _labels.label(y or _PAYOFF)
    xs, ys = (Levels.of(table[key]) for key in ("x_m", "y_m"))
    _marks.heat_map(ax, xs, ys, table[y or _PAYOFF], text, to_scale=True)
    if problem and problem.geometry:
        draw_cell(ax, problem.geometry, problem.scenario.target_index)
        style.legend(ax)
    ax.set(xlabel="Jammer's x (m)", ylabel="Jammer's y (m)", aspect="equal")
    return ax


def _complete(table: Columns, path: Path | None) -> Columns:
    if not {"draw", "status", _PAYOFF} <= table.keys() or not len(table["draw"]):
        raise InputError(f"{path} has no rows of a sweep. Give a table from jamopt sweep or map.")
    return {**table, _SUM: table[_SUM] if _SUM in table else _sum(_by_user(table, ""))}


def _keys(table: Columns) -> dict[str, Levels]:
    """The keys that vary. Those that take each value together are joined by +."""
    groups: dict[bytes, list[str]] = {}
    for name in itertools.takewhile(lambda name: name != "draw", table):
        if len(np.unique(table[name])) > 1:
            groups.setdefault(table[name].tobytes(), []).append(name)
    return {"+".join(names): Levels.of(table[names[0]]) for names in groups.values()}


def _key(keys: dict[str, Levels], name: str) -> str:
    for key in keys:
        if name in (key, *key.split("+")):
            return key
    raise InputError(
        f"{name} does not vary in this table. "
        + (suggestion(name, keys) if keys else "No key does.")
    )


def _by_user(table: Columns, suffix: str) -> RealArray:
    names = (f"se_user_{k}{suffix}" for k in itertools.count(1))
    return np.array([table[name] for name in itertools.takewhile(table.__contains__, names)])


def _sum(by_user: RealArray) -> RealArray:
    return np.where(np.isnan(by_user).all(axis=0), np.nan, np.nansum(by_user, axis=0))


def _schemes(
    table: Columns, y: str | None, how: str, alone: bool
) -> tuple[dict[str, RealArray], str]:
    """The column under each receiver; or with nothing else to tell apart, each of a few users."""
    receivers = [name for name in ENTRIES if f"se_user_1_{name}" in table]
    users = _by_user(table, "")
    target = table.get("target", np.zeros(1))
    if y is None and alone and not receivers and 0 < len(users) <= _MOST_USERS:
        always = set(target[np.isfinite(target)])
        names = (f"User {k}" + " (target)" * (always == {k}) for k in range(1, len(users) + 1))
        schemes = dict(zip(names, users, strict=True))
        return schemes | ({"Target": table[_PAYOFF]} if len(always) > 1 else {}), style.SE_LABEL
    y = y or _PAYOFF
    schemes = {"MS": table[y]}
    for name in receivers:
        each = _by_user(table, f"_{name}")
        title = label_of(name)
        title += ", one attack" * (title in schemes)
        if y == _PAYOFF:
            schemes[title] = np.select(
                [target == k + 1 for k in range(len(each))], list(each), np.nan
            )
        elif y == _SUM or f"{y}_{name}" in table:
            schemes[title] = _sum(each) if y == _SUM else table[f"{y}_{name}"]
    return schemes if len(schemes) > 1 else {"": table[y]}, _labels.label(y, how)


def _curves(schemes: dict[str, RealArray], keys: list[Levels]) -> list[Curve]:
    if (count := len(schemes) * np.prod([len(key.values) for key in keys])) > _MOST_CURVES:
        raise InputError(
            f"That would be {count} curves, and a plot can tell {_MOST_CURVES} apart. Choose "
            "the key with many values as --x, or one column as --y."
        )
    curves = []
    for chosen in itertools.product(*(range(len(key.values)) for key in keys)):
        pairs = list(zip(keys, chosen, strict=True))
        rows = np.all([key.places == n for key, n in pairs], axis=0)
        names = [_labels.value(key.values[n]) for key, n in pairs]
        for scheme, values in schemes.items():
            curves.append(
                Curve(", ".join(filter(None, [*names, scheme])), np.where(rows, values, np.nan))
            )
    return curves
