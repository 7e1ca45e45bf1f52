"""The options that several commands share."""

import functools
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import jamopt
from jamopt._base.files import PICTURE_SUFFIXES, output_path
from jamopt.cli._progress import progress
from jamopt.errors import InputError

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
        from jamopt.problem import parse_value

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


def picture(_: click.Context, __: click.Parameter, path: str | None) -> Path | None:
    """A picture's path, checked before the work begins."""
    return None if path is None else output_path(path, PICTURE_SUFFIXES)


plot = click.option(
    "--plot",
    "picture",
    metavar="FILE",
    callback=picture,
    help="Draw the result into a .png, .pdf, .svg or .eps file.",
)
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


as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object instead.")
table = click.option(
    "--out", required=True, metavar="FILE.csv", help="The table to write or resume."
)


def typed(value: Any, inside: bool = False) -> str:
    """A value as --set takes it."""
    if isinstance(value, dict):
        return "{" + ",".join(f"{json.dumps(k)}={typed(v, True)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ",".join(typed(item, True) for item in value) + "]"
    is_quoted = isinstance(value, bool) or (inside and isinstance(value, str))
    return json.dumps(value, ensure_ascii=False) if is_quoted else str(value)
