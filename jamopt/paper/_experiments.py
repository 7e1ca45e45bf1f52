"""The paper's four experiments, as sweeps of the bundled problems."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from jamopt._api.solve import solve
from jamopt._base import checks
from jamopt._base.files import WIDTHS, PathLike
from jamopt._problem import bundled_paths, load
from jamopt.errors import InputError, distinct_warnings, one_of
from jamopt.paper import _pictures
from jamopt.plot import picture
from jamopt.study import Sweep, sweep

_BOTH_IMPAIRMENTS = "users.impairment+jammer.impairment"
_NAMES = ("positions", "users-split", "jammer-split", "estimation", "antennas")
_IMPAIRMENTS = [0, 0.1]
# The paper does not say whether its zero-forcing knows of the jammer, so the tables have both.
_ZERO_FORCING = ("mmse-zf", "mmse-zf-blind")


@distinct_warnings()
def figures(
    out: PathLike,
    *,
    quick: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Callable[[str, int, int], None] | None = None,
    width: float | None = None,
    only: str | Sequence[str] = (),
) -> dict[str, Sweep]:
    """Run the paper's four experiments, and write each one's CSV and PNG.

    Args:
        out: The folder for them.
        quick: Take few points and blocks, for a first look.
        jobs: Local processes; by default one for each core.
        scheduler: The address of a Dask scheduler to use instead.
        overwrite: Start again, even if `out` holds another table.
        progress: Called with the experiment's name, how many rows are done, and of how many.
        width: The pictures' width in inches, as in `plot.picture`.
        only: Run only these: "positions" (the paper's figure 2), "users-split" (3a),
            "jammer-split" (3b), "estimation" (4) or "antennas" (5).

    Returns:
        The sweeps by name. The second experiment has two: "users-split" and "jammer-split".
    """
    if width is not None:
        checks.real("width", width, *WIDTHS, "It is in inches.")
    asked = [only] if isinstance(only, str) else only or _NAMES
    wanted = {one_of("An experiment", name, _NAMES) for name in asked}
    folder = Path(out).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {folder}: {error.strerror}. Choose another."
        ) from None
    problems, done = bundled_paths(), {}

    def run(
        name: str,
        problem: str,
        vary: dict[str, Any],
        blocks: int,
        receivers: tuple[str, ...] = _ZERO_FORCING,
        draws: int = 1,
    ) -> Sweep:
        done[name] = sweep(
            problems[problem],
            vary,
            folder / f"{name}.csv",
            blocks=200 if quick else blocks,
            jobs=jobs,
            scheduler=scheduler,
            overwrite=overwrite,
            progress=partial(progress, name) if progress else None,
            receivers=receivers,
            draws=draws,
        )
        return done[name]

    def axes_for(name: str, panels: int = 1, **sharing: bool) -> AbstractContextManager[list[Axes]]:
        return picture(folder / f"{name}.png", width=width, panels=panels, **sharing)

    hardware = {_BOTH_IMPAIRMENTS: _IMPAIRMENTS}
    if "positions" in wanted:
        table = run("positions", "figure-positions", hardware, 1000, draws=12 if quick else 1000)
        with axes_for("positions", 3, sharex=True) as axes:
            _pictures.positions(table, axes)

    ratios = 10 ** (np.linspace(-20, 40, 7 if quick else 31) / 10)
    for side, name in (("users", "three-users-system"), ("jammer", "three-users-jammer")):
        if f"{side}-split" not in wanted:
            continue
        scenes = [
            load(problems[name], dict.fromkeys(_BOTH_IMPAIRMENTS.split("+"), kappa))
            for kappa in _IMPAIRMENTS
        ]
        equal = scenes[0].scenario.equal_power_share
        # Rounded, so that another machine's last digit does not make this a different sweep.
        shares = (equal * ratios / (equal * ratios + 1 - equal)).round(10)
        table = run(f"{side}-split", name, {**hardware, f"{side}.split": shares}, 5000)
        with axes_for(f"{side}-split") as (ax,):
            _pictures.split(table, ax, side, equal, [solve(scene) for scene in scenes])

    if "estimation" in wanted:
        powers = {"jammer.power_db": range(-20, 41, 30 if quick else 5)}
        learners = ("ms-subtract", "ms-estimated")
        table = run("estimation", "figure-estimation", powers, 1000, receivers=learners)
        with axes_for("estimation", 3, sharex=True, sharey=True) as axes:
            _pictures.estimation(table, axes)

    if "antennas" in wanted:
        sizes = [16, 32, 64] if quick else [10, 20, 30, 40, 60, 80, 100, 125, 150, 200, 250, 300]
        table = run("antennas", "figure-antennas", {"array.antennas": sizes}, 5000)
        with axes_for("antennas", 3, sharex=True, sharey=True) as axes:
            _pictures.antennas(table, axes)
    return done
