"""The options that several commands share."""

import functools
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

import jamopt
from jamopt._base.files import PICTURE_SUFFIXES, WIDTHS, output_path
from jamopt.cli._progress import progress
from jamopt.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Command = Callable[..., Any]
Overrides = dict[str, Any]


def problem(command: Command) -> Command:
    """PROBLEM with --set, --phi and --zeta, handed on as `source` and `overrides`."""

    @click.argument("source", metavar="PROBLEM")
    @click.option(
        "--set",
        "settings",
        multiple=True,
        metavar="KEY=VALUE",
        help="Set a key of the problem file, such as jammer.power_db=30. Repeatable.",
    )
    @click.option("--phi", metavar="SPLIT", help="Short for --set users.split=SPLIT.")
    @click.option("--zeta", metavar="SPLIT", help="Short for --set jammer.split=SPLIT.")
    @functools.wraps(command)
    def wrapper(settings: tuple[str, ...], phi: str | None, zeta: str | None, **rest: Any) -> Any:
        from jamopt._problem import parse_value

        pairs = [*map(assignment, settings), ("users.split", phi), ("jammer.split", zeta)]
        overrides = {key: parse_value(text) for key, text in pairs if text is not None}
        return command(overrides=overrides, **rest)

    return wrapper


def load(source: str, overrides: Overrides) -> "jamopt.Problem":
    with progress():
        return jamopt.load(source, overrides)


def assignment(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (key.strip() and equals):
        raise InputError(f"{text!r} is not KEY=VALUE. Write it like jammer.power_db=30.")
    return key.strip(), value


class Picture(NamedTuple):
    path: Path
    width: float | None

    def axes(self, panels: int = 1) -> AbstractContextManager[list["Axes"]]:
        """They are saved at the end of the block. matplotlib is imported only now."""
        return jamopt.plot.picture(self.path, width=self.width, panels=panels)


def picture_path(_: click.Context, __: click.Parameter, path: str | None) -> Path | None:
    """A picture's path, checked before the work begins."""
    return None if path is None else output_path(path, PICTURE_SUFFIXES)


def _checked_width(_: click.Context, __: click.Parameter, width: float | None) -> float | None:
    if width is not None and not WIDTHS[0] <= width <= WIDTHS[1]:
        raise InputError(
            f"--width is in inches, from {WIDTHS[0]} to {WIDTHS[1]}. A column has 3.5."
        )
    return width


width = click.option(
    "--width",
    type=float,
    metavar="INCHES",
    callback=_checked_width,
    help="The picture's width.  [default: 4.2]",
)


def plot(command: Command) -> Command:
    """--plot and --width, handed on as `picture`."""

    @click.option(
        "--plot",
        "path",
        metavar="FILE",
        callback=picture_path,
        help="Draw the result into a .png, .pdf, .svg or .eps file.",
    )
    @width
    @functools.wraps(command)
    def wrapper(path: Path | None, width: float | None, **rest: Any) -> Any:
        if width and not path:
            raise InputError("--width is that of a picture. Add --plot FILE.")
        return command(picture=Picture(path, width) if path else None, **rest)

    return wrapper


def drawing(command: Command) -> Command:
    """What to draw of a sweep's table, handed on as `choices`."""

    @click.option(
        "--x", metavar="KEY", help="The key along the axis.  [default: the one with most values]"
    )
    @click.option(
        "--y",
        metavar="COLUMN",
        help="The column to draw, such as phi; users pools every user's SE.  [default: the SE]",
    )
    @click.option("--by", metavar="KEY", help="Draw a curve for each value of this key.")
    @click.option("--cdf", is_flag=True, help="Draw the distribution over the rows.")
    @click.option(
        "--curve", "curves", multiple=True, metavar="NAME", help="Draw only this. Repeatable."
    )
    @click.option(
        "--bands/--no-bands", default=True, help="Show the draws' spread, or leave it out."
    )
    @functools.wraps(command)
    def wrapper(**given: Any) -> Any:
        choices = {name: given.pop(name) for name in ("x", "y", "by", "cdf", "curves", "bands")}
        return command(choices=choices, **given)

    return wrapper


jobs = click.option("--jobs", type=int, metavar="N", help="Local processes.  [default: all cores]")
draws = click.option(
    "--draws", default=1, show_default=True, metavar="N", help="Random draws a point."
)


def workers(command: Command) -> Command:
    """The options of everything that runs as a sweep."""
    for option in (
        click.option("--overwrite", is_flag=True, help="Start again instead of resuming."),
        click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler."),
        jobs,
    ):
        command = option(command)
    return command


save = click.option(
    "--save", metavar="FILE", help="Write the MS matrices and powers as .npz or .mat."
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object instead.")
table = click.option(
    "--out", required=True, metavar="FILE.csv", help="The table to write or resume."
)
