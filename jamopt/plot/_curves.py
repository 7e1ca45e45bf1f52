"""From a sweep's columns to the curves of its picture."""

import itertools
import math
import re
from collections.abc import Sequence

import numpy as np

from jamopt._base.text import MINUS_SIGNS
from jamopt._base.types import AnyArray, RealArray
from jamopt._receivers.registry import ENTRIES, label_of
from jamopt.errors import InputError, suggestion
from jamopt.plot import _labels, _style as style
from jamopt.plot._marks import Curve, Levels
from jamopt.scenario import counted_user
from jamopt.solution import least_error_rate
from jamopt.study import THROUGHPUTS, is_key, is_result

Columns = dict[str, AnyArray]

PAYOFF, POOLED, _SUM = "spectral_efficiency", "users", "sum_spectral_efficiency"
_BITS, _OUTAGE = "bit_error_rate", "outage_spectral_efficiency"
MOST_CURVES, _MOST_USERS = 28, 7


def keys_in(table: Columns) -> dict[str, Levels]:
    """The keys that vary, wherever they stand. Those that go together are joined by +."""
    in_front = set(itertools.takewhile(lambda name: not is_result(name), table))
    groups: dict[bytes, list[str]] = {}
    for name, column in table.items():
        if (name in in_front or is_key(name)) and len(np.unique(column)) > 1:
            groups.setdefault(column.tobytes(), []).append(name)
    return {"+".join(names): Levels.of(table[names[0]], names[0]) for names in groups.values()}


def key_named(keys: dict[str, Levels], name: str) -> str:
    for key in keys:
        if name in (key, *key.split("+")):
            return key
    raise InputError(
        f"{name} does not vary in this table. "
        + (suggestion(name, keys) if keys else "No key does.")
    )


def draws_in(table: Columns) -> int:
    """The most rows that one point has."""
    places = [np.zeros(row_count(table)), *(key.places for key in keys_in(table).values())]
    return int(np.unique(places, axis=1, return_counts=True)[1].max())


def row_count(table: Columns) -> int:
    return len(next(iter(table.values()), ()))


def completed(table: Columns, y: str | None, path: object) -> Columns:
    """The table with the column to draw. For all users' SEs, each row stands once for each user."""
    if not (row_count(table) and any(map(is_result, table))):
        raise InputError(f"{path} has no rows of a sweep. Give a table from jamopt sweep or map.")
    users = _by_user(table, "")
    if len(users) and y == POOLED:
        pooled = {
            name: np.tile(column, len(users))
            for name, column in table.items()
            if "se_user_" not in name
        }
        for suffix in ["", *(f"_{name}" for name in _compared(table))]:
            pooled[f"se_user_0{suffix}"] = _by_user(table, suffix).ravel()
        return pooled
    if len(users) and _SUM not in table:
        table = {**table, _SUM: _sum(users)}
    numeric = [name for name, column in table.items() if column.dtype.kind == "f"]
    if (y or PAYOFF) not in numeric:
        missing = "se_user_1" if y == POOLED else y or PAYOFF
        cure = suggestion(y, numeric) if y else f"Choose --y from {', '.join(numeric)}."
        raise InputError(f"The table has no column of numbers {missing!r}. {cure}")
    return table


def schemes_in(table: Columns, y: str | None, how: str, alone: bool) -> tuple[Columns, str]:
    """The column under each receiver; or with nothing else to tell apart, each of a few users."""
    users = _by_user(table, "")
    target = table.get("target", np.zeros(1))
    compared = _compared(table)
    if y is None and alone and not compared and 0 < len(users) <= _MOST_USERS:
        targets = set(target[np.isfinite(target)])
        schemes = {
            f"User {k} (target)" if targets == {k} else f"User {k}": rates
            for k, rates in enumerate(users, 1)
        }
        if len(targets) > 1:
            schemes[counted_user(how or "one").capitalize()] = table[PAYOFF]
        return schemes, style.SE_LABEL
    text = _labels.label(y or PAYOFF, how)
    column = "se_user_0" if y == POOLED else y or PAYOFF
    schemes = {player_in(table): table[column]}
    for name in compared:
        each = _by_user(table, f"_{name}")
        title = style.literal(label_of(name))
        if title in schemes:
            title += ", weakest user attacked" if how == "any" else ", compared"
        if column == PAYOFF and "target" in table:
            schemes[title] = np.select(
                [target == k + 1 for k in range(len(each))], list(each), np.nan
            )
        elif column == _SUM:
            schemes[title] = _sum(each)
        elif f"{column}_{name}" in table:
            schemes[title] = table[f"{column}_{name}"]
    return schemes if len(schemes) > 1 else {"": table[column]}, text


def player_in(table: Columns) -> str:
    """The receiver that the splits and the attack are for."""
    names = {str(name) for name in table.get("attack_against", ["ms"])} - {"", "nan"}
    return style.literal(label_of(names.pop())) if len(names) == 1 else "the row's receiver"


def errors_of(table: Columns, values: AnyArray) -> tuple[RealArray | None, RealArray | None]:
    """The standard errors of one of the table's columns, and for bit error rates their bounds."""
    name = next((name for name, column in table.items() if column is values), "")
    if name.startswith(_BITS) and "standard_error" not in name and "bits" in table:
        errors = table.get(name.replace(_BITS, f"{_BITS}_standard_error"))
        return errors, least_error_rate(table["bits"])
    if name in THROUGHPUTS and (rates := table.get(THROUGHPUTS[name])) is not None:
        errors = errors_of(table, rates)[0]
        return None if errors is None else errors * values / np.where(rates > 0, rates, 1), None
    if name.startswith(_OUTAGE) and "standard_error" not in name:
        return table.get(name.replace(_OUTAGE, f"{_OUTAGE}_standard_error")), None
    errors = table.get("standard_error")
    if errors is None or name == PAYOFF:
        return errors, None
    if (user := re.fullmatch(r"se_user_(\d+)", name)) and "target" in table:
        return np.where(table["target"] == int(user[1]), errors, np.nan), None
    return None, None


def curves_of(
    table: Columns, schemes: Columns, keys: list[Levels], wanted: Sequence[str]
) -> list[Curve]:
    """One for each scheme and each combination of the keys' values; of those, the `wanted`."""
    curves, names = [], []
    for chosen in itertools.product(*(range(len(key.values)) for key in keys)):
        pairs = list(zip(keys, chosen, strict=True))
        for scheme, values in schemes.items():
            parts = [*(key.names[n] for key, n in pairs), scheme]
            names.append(", ".join(filter(None, parts)))
            words = [names[-1], *parts, *(str(key.values[n]) for key, n in pairs)]
            words += [name for name in ENTRIES if label_of(name) == scheme]
            if not wanted or set(map(_plain, wanted)) & set(map(_plain, words)):
                rows = np.all([key.places == n for key, n in pairs], axis=0)
                own = np.where(rows, values, np.nan)
                errors = errors_of(table, values)
                curves.append(Curve(names[-1], own, tuple(words), *errors, table.get("draw")))
            if len(curves) > MOST_CURVES:
                count = len(schemes) * math.prod(len(key.values) for key in keys)
                raise InputError(
                    f"That would be up to {count} curves, and a plot can tell {MOST_CURVES} apart. "
                    "Choose the key with many values as --x, one column as --y, or some as --curve."
                )
    found = {_plain(word) for curve in curves for word in curve.words}
    for word in (word for word in wanted if _plain(word) not in found):
        raise InputError(
            f"No curve is named {word!r}. Choose from {'; '.join(names[:MOST_CURVES])}."
        )
    return curves


def _plain(name: str) -> str:
    return name.translate(MINUS_SIGNS).lower().removesuffix("(target)").strip()


def _compared(table: Columns) -> list[str]:
    """The receivers that have columns of their own."""
    found = (re.fullmatch(r"se_user_[01]_(.+)", name) for name in table)
    return [match[1] for match in found if match]


def _by_user(table: Columns, suffix: str) -> RealArray:
    names = (f"se_user_{k}{suffix}" for k in itertools.count(1))
    return np.array([table[name] for name in itertools.takewhile(table.__contains__, names)])


def _sum(by_user: RealArray) -> RealArray:
    return np.where(np.isnan(by_user).all(axis=0), np.nan, np.nansum(by_user, axis=0))
