"""The pictures of the paper's experiments."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from jamopt._base.types import AnyArray, RealArray
from jamopt.plot import style
from jamopt.solution import Solution
from jamopt.study import Sweep

_AGAINST_ZF = {"MS": "", "MMSE-ZF": "_mmse-zf"}


def positions(result: Sweep, axes: list[Axes]) -> None:
    table = result.read()
    for user, ax in enumerate(axes, 1):
        for rows, column, look in _four_curves(table, user):
            ax.ecdf(table[column][rows], **look)
        style.finish(ax, style.SE_LABEL, "CDF")
    _finish_panels(axes, (1, 2, 3))


def split(result: Sweep, ax: Axes, side: str, equal_power: float, optima: list[Solution]) -> None:
    table = result.read()

    def ratio_db(share: Any) -> RealArray:
        return np.asarray(10 * np.log10(share / (1 - share) * (1 - equal_power) / equal_power))

    for rows, column, look in _four_curves(table, 3):
        x = ratio_db(table[f"{side}.split"][rows])
        y = table[column][rows]
        ax.plot(x, y, **look)
        if column.endswith("zf"):
            best = y.argmax() if side == "users" else y.argmin()
            if 0 < best < len(x) - 1:
                ax.plot(x[best], y[best], **style.mark(size=10))
    # What lies at or past the edge of the range is no optimum that the picture can show.
    found = np.array(
        [(b.phi if side == "users" else b.zeta, b.spectral_efficiency) for b in optima]
    )
    shown = table[f"{side}.split"]
    shares, rates = found[(shown.min() < found[:, 0]) & (found[:, 0] < shown.max())].T
    ax.plot(ratio_db(shares), rates, label="Optimum", **style.mark(size=10))
    ratio = "Users' power ratio $p_t/p_d$" if side == "users" else "Jammer's power ratio $q_t/q_d$"
    style.legend(style.finish(ax, f"{ratio} (dB)", f"User 3's {style.SE_LABEL}"))


def estimation(result: Sweep, axes: list[Axes]) -> None:
    curves = {
        "Known statistics": "",
        "jamopt's estimate": "_ms-estimated",
        "The paper's estimate": "_ms-subtract",
    }
    _by_user(result, axes, (1, 2, 3), curves, "Jamming power $q_t = q_d$ (dB)")


def antennas(result: Sweep, axes: list[Axes]) -> None:
    _by_user(result, axes, (1, 3, 5), _AGAINST_ZF, "Antennas $M$")


def _by_user(
    result: Sweep, axes: list[Axes], users: tuple[int, ...], curves: dict[str, str], xlabel: str
) -> None:
    table = result.read()
    for user, ax in zip(users, axes, strict=True):
        for index, (name, suffix) in enumerate(curves.items()):
            values = table[f"se_user_{user}{suffix}"]
            ax.plot(table[result.keys[0]], values, label=name, **style.line(index))
        style.finish(ax, xlabel, style.SE_LABEL)
    _finish_panels(axes, users)


def _four_curves(
    table: dict[str, AnyArray], user: int
) -> Iterator[tuple[AnyArray, str, dict[str, Any]]]:
    """The rows, column and look of MS and MMSE-ZF, each ideal and impaired."""
    for index, (name, suffix) in enumerate(_AGAINST_ZF.items()):
        for impaired, hardware in enumerate(("ideal", "impaired")):
            column = f"se_user_{user}{suffix}"
            rows = ((table["users.impairment"] > 0) == impaired) & np.isfinite(table[column])
            look = style.line(2 * index + impaired) | {"color": style.line(index)["color"]}
            yield rows, column, look | {"label": f"{name}, {hardware}"}


def _finish_panels(axes: list[Axes], users: tuple[int, ...]) -> None:
    for user, ax in zip(users, axes, strict=True):
        ax.set_title(
            f"User {user} (target)" if user == users[-1] else f"User {user}", fontsize="medium"
        )
        ax.label_outer()
    style.legend(axes[-1])
