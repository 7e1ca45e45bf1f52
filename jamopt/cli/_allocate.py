"""`jamopt allocate`."""

from typing import Any

import click

import jamopt
from jamopt.cli import _options as options
from jamopt.cli._output import Command, print_json, print_text
from jamopt.cli._progress import progress
from jamopt.errors import warn


@click.command(cls=Command)
@options.problem
@click.option(
    "--objective",
    type=click.Choice(["weakest", "product", "sum", "energy"], case_sensitive=False),
    default="weakest",
    show_default=True,
    help="Raise the weakest SINR, the product of the SINRs or the sum of the SEs, or spend the "
    "least energy that keeps --floor.",
)
@click.option("--floor", default=0.0, metavar="SE", help="Keep every user at or above this SE.")
@options.plot
@options.save
@options.as_json
def allocate(
    source: str,
    overrides: options.Overrides,
    picture: options.Picture | None,
    save: str | None,
    as_json: bool,
    **goal: Any,
) -> bool:
    """Give each user its own powers.

    The jammer picks its target and split, or with jammer.target = "all" attacks every pilot.
    """
    from jamopt._api.save import receiver_path
    from jamopt.allocation import protecting_all
    from jamopt.cli._tables import print_users

    problem = options.load(source, overrides)
    if save:
        receiver_path(problem, save)
    if problem.kind != "game":
        warn(
            "The powers are chosen against the jammer's best answer, so fixed splits are not used."
        )
    with progress():
        result = jamopt.allocate(problem, **goal)
        if save:
            jamopt.save_receiver(problem, result, save)
    if picture:
        with picture.axes(3) as axes:
            jamopt.plot.allocation(result, axes)
    if as_json:
        print_json(result.to_dict())
    else:
        click.echo(f"{problem.name}: powers by user, with SE in bit/s/Hz against the best jammer")
        print_users(result, protecting_all(problem.scenario).targeting)
        click.echo()
        print_text(result.heading())
    return result.status != "inaccurate"
