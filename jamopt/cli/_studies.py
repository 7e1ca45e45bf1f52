"""`jamopt sweep`, `map`, `plan`, `plot` and `figures`."""

import shlex
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import jamopt
from jamopt.cli import _options as options
from jamopt.cli._output import Command, print_json
from jamopt.cli._progress import progress
from jamopt.errors import InputError

if TYPE_CHECKING:
    from jamopt.study import Sweep


@click.command(cls=Command)
@options.problem
@click.option(
    "--vary",
    multiple=True,
    metavar="KEY=VALUES",
    help="A key with values like 1,2,5 or 0..40:5 (from..to:step). Repeat it for a grid. Keys "
    "joined by + vary together.",
)
@click.option(
    "--case",
    "cases",
    multiple=True,
    metavar="CASE",
    help='A named set of keys, like "IRC: receiver.name=mmse-irc; block.pilots=12". Repeatable.',
)
@options.draws
@click.option(
    "--receivers",
    metavar="A,B",
    help="Add columns for these, under the attack on the problem's own receiver.",
)
@click.option("--blocks", default=2000, show_default=True, metavar="N", help="Blocks to simulate.")
@click.option(
    "--estimation-blocks",
    default=1000,
    show_default=True,
    metavar="N",
    help="Blocks from which ms-subtract and ms-estimated learn the jammer.",
)
@options.table
@options.plot
@options.drawing
@options.workers
@options.as_json
def sweep(
    source: str,
    vary: tuple[str, ...],
    cases: tuple[str, ...],
    receivers: str | None,
    choices: dict[str, Any],
    picture: options.Picture | None,
    as_json: bool,
    **settings: Any,
) -> bool:
    """Solve over a grid of any keys, into a CSV table.

    After an interruption, the same command goes on where it stopped.
    """
    grid = dict(map(options.assignment, vary))
    if len(grid) < len(vary):
        raise InputError("A key is varied twice. Give all of its values at once, like 1,2,5.")
    settings["cases"] = dict(map(jamopt.study.parse_case, cases))
    if len(settings["cases"]) < len(cases):
        raise InputError("Two cases have the same name. Give each its own.")
    if not picture and any(value for name, value in choices.items() if name != "bands"):
        raise InputError("--x, --y, --by, --cdf and --curve are for a picture. Add --plot FILE.")
    with progress() as update:
        result = jamopt.study.sweep(
            source, grid, receivers=receivers or (), progress=partial(update, "Points"), **settings
        )
    if picture:
        with picture.axes() as (ax,):
            jamopt.plot.sweep(result, ax, **choices)
    return _report([result], result.to_dict() if as_json else None, source, settings["overrides"])


@click.command("map", cls=Command)
@options.problem
@click.option("--step-m", default=5.0, show_default=True, help="The grid's step, in metres.")
@click.option("--side-m", type=float, help="The side of the mapped square.  [default: the cell's]")
@options.table
@options.plot
@click.option("--y", metavar="COLUMN", help="The column to draw, such as throughput_mbps.")
@options.workers
@options.as_json
def jammer_map(
    source: str, picture: options.Picture | None, y: str | None, as_json: bool, **settings: Any
) -> bool:
    """Show from where in the cell a jammer can hurt.

    It solves the game for each jammer position, and runs and resumes as sweep does.
    """
    with progress() as update:
        result = jamopt.study.jammer_map(source, progress=partial(update, "Positions"), **settings)
    if picture:
        problem = jamopt.study.mapped_problem(source, settings["overrides"])
        with picture.axes() as (ax,):
            jamopt.plot.jammer_map(result, problem, ax, y=y)
    return _report([result], result.to_dict() if as_json else None)


@click.command(cls=Command)
@options.problem
@click.option("--need", type=float, metavar="SE", help="The SE that counts, in bit/s/Hz.")
@click.option(
    "--need-mbps",
    type=float,
    metavar="RATE",
    help="Instead: the throughput. With receiver.outage, either need is for the outage rate.",
)
@click.option("--vary", required=True, metavar="KEY=FROM..TO", help="A numeric key, and its range.")
@options.draws
@click.option(
    "--outage",
    default=0.05,
    show_default=True,
    help="The share of the draws that may miss. That of the blocks is the key receiver.outage.",
)
@options.jobs
@options.plot
@options.as_json
def plan(
    source: str, vary: str, picture: options.Picture | None, as_json: bool, **settings: Any
) -> None:
    """Find the value of a key that just meets a need.

    For example: --need 1 --vary array.antennas=4..128
    """
    with progress():
        result = jamopt.study.plan(source, *options.assignment(vary), **settings)
    if picture:
        with picture.axes() as (ax,):
            jamopt.plot.plan(result, ax)
    if as_json:
        print_json(result.to_dict())
    else:
        click.echo(result.heading())


@click.command(cls=Command)
@click.argument("table", metavar="TABLE.csv")
@click.option(
    "--out",
    required=True,
    metavar="FILE",
    callback=options.picture_path,
    help="A .png, .pdf, .svg or .eps.",
)
@options.width
@options.drawing
def plot(table: str, out: Path, width: float | None, choices: dict[str, Any]) -> None:
    """Draw a finished sweep or map again, with no solving."""
    with options.Picture(out, width).axes() as (ax,):
        jamopt.plot.sweep(table, ax, **choices)


@click.command(cls=Command)
@click.option("--out", required=True, metavar="FOLDER", help="Where the tables and pictures go.")
@click.option(
    "--only",
    multiple=True,
    metavar="NAME",
    help="From positions, users-split, jammer-split, estimation, antennas. Repeatable.",
)
@click.option("--quick", is_flag=True, help="Few points and blocks, for a first look.")
@options.width
@options.workers
@options.as_json
def figures(as_json: bool, **settings: Any) -> bool:
    """Run the paper's four experiments, into tables and pictures."""
    with progress() as update:
        results = jamopt.paper.figures(progress=update, **settings)
    record = {"figures": {name: result.to_dict() for name, result in results.items()}}
    return _report(list(results.values()), record if as_json else None)


def _report(
    results: list["Sweep"],
    record: dict[str, Any] | None,
    source: str = "",
    overrides: options.Overrides | None = None,
) -> bool:
    from jamopt._problem import typed

    if record:
        print_json(record)
    for result in results:
        if not record:
            click.echo(result.heading())
        if not record and source and result.summary and result.points > 1:
            row = result.summary.lowest_row
            keys = {**(overrides or {}), **result.overrides(row - 1)}
            sets = (
                word for key, value in keys.items() for word in ("--set", f"{key}={typed(value)}")
            )
            click.echo(f"The lowest is row {row}: jamopt solve {shlex.join([source, *sets])}")
        if result.failed:
            message = (
                f"{result.failed} of the rows of {result.path} failed; the column reason says why."
            )
            click.echo(message, err=True)
    return not any(result.failed for result in results)
