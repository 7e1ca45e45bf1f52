"""`jamopt compare`."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import click

import jamopt
from jamopt.cli import _options as options
from jamopt.cli._output import Command, measured_cell, print_json, print_table, print_text
from jamopt.cli._progress import progress


@click.command(cls=Command)
@options.problem
@click.option(
    "--receivers",
    metavar="A,B",
    help="From ms, mmse-mr, mmse-zf, mmse-zf-blind, mmse, nulling, mmse-irc, ms-subtract, "
    "ms-estimated.  [default: the first five]",
)
@click.option(
    "--blocks", default=10_000, show_default=True, metavar="N", help="Blocks to simulate."
)
@click.option(
    "--estimation-blocks",
    type=int,
    metavar="N",
    help="Blocks from which the last two receivers learn the jammer; giving it adds them to the "
    "default.  [default: 1000]",
)
@click.option(
    "--data-samples",
    default=1,
    show_default=True,
    metavar="N",
    help="Data samples in each of those blocks.",
)
@click.option("--seed", default=0, show_default=True, metavar="N", help="The simulation's seed.")
@click.option("--optimise", is_flag=True, help="Give each receiver a game of its own.")
@options.plot
@options.as_json
def compare(
    source: str,
    overrides: options.Overrides,
    picture: options.Picture | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Compare receivers, under one attack or their own worst."""
    from jamopt._api.measurements import METRICS
    from jamopt._receivers.registry import note_on_sites

    problem = options.load(source, overrides)
    with progress() as update:
        result = jamopt.compare(problem, **settings, progress=partial(update, "Blocks"))
    if picture:
        with picture.axes() as (ax,):
            jamopt.plot.comparison(result, ax)
    if as_json:
        print_json(result.to_dict())
        return
    click.echo(f"{problem.name}: {result.heading()}")
    header = ["Receiver", "User", "Closed form", "Simulated", "Standard error"]
    header += [each.metric.heading for each in METRICS if each.setting(problem)]
    print_table(header, _rows(result, problem.scenario.user_count))
    if result.games:
        games = result.games.items()
        rows = [
            [name, g.phi, g.zeta, g.target, g.spectral_efficiency, g.fixed_design]
            for name, g in games
        ]
        header = ["Its own game", "phi", "zeta", "Target", "SE (bit/s/Hz)", "One fixed design"]
        print_table(header, rows)
        if any(game.fixed_design is not None for _, game in games):
            click.echo("\nWhere a fixed design keeps less, the SE needs the jammer's powers.")
    if note := note_on_sites(problem.scenario, result.receivers):
        click.echo()
        print_text(note)


def _rows(result: "jamopt.Comparison", count: int) -> Iterator[list[object]]:
    for name, rates in result.receivers.items():
        for k in range(count):
            pairs = zip(rates, (".4f", ".4f", "#.2g"), strict=True)
            cells = (None if values is None else format(values[k], form) for values, form in pairs)
            measured = (measured_cell(each, k) for each in result.measurements[name])
            yield ["" if k else name, k + 1, *cells, *measured]
        yield [
            "",
            "Sum",
            *(None if values is None else f"{values.sum():.4f}" for values in rates[:2]),
            None,
        ]
