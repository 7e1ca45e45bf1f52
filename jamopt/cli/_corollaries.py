"""`jamopt corollaries`."""

import click

import jamopt
from jamopt.cli import _options as options
from jamopt.cli._output import Command, print_json, print_table, print_text
from jamopt.cli._progress import progress
from jamopt.errors import warn

_UNUSED = dict.fromkeys(["users.peak_power_db", "jammer.peak_power_db"])
_HEADER = [
    "Jammer\n(dB)", "L: phi at\nzeta=1/2", "J: zeta at\nphi=1/2", "Saddle\nphi", "Saddle\nzeta",
    "Saddle\nSINR", "SINR's\nlimit", "Equal energy\nloses", "Jammed\ndirections",
]  # fmt: skip
_NOTE = (
    "The limit is what the SINR approaches under a very strong jammer, and the loss is in SE. A "
    "direction is jammed if the jammer is stronger there than the noise."
)


@click.command(cls=Command)
@options.problem
@click.option("--tolerance", default=0.01, show_default=True, help="How near to 1/2 counts.")
@options.plot
@options.as_json
def corollaries(
    source: str,
    overrides: options.Overrides,
    tolerance: float,
    picture: options.Picture | None,
    as_json: bool,
) -> bool:
    """Test whether a strong jammer drives both splits to 1/2.

    The problem's splits, peak limits and jammer power are not used.
    """
    if given := [key for key in overrides if key in (*_UNUSED, "users.split", "jammer.split")]:
        warn(
            "corollaries finds both splits itself, with no peak limit, so it ignores --phi and "
            f"--zeta. Not used: {', '.join(given)}."
        )
    problem = options.load(source, overrides | _UNUSED)
    with progress():
        report = jamopt.corollaries.verify(problem, tolerance)
    if picture:
        with picture.axes() as (ax,):
            jamopt.plot.corollaries(report, ax)
    if as_json:
        print_json(report.to_dict())
    else:
        who = f"user {report.target_index + 1} with {report.pilot_length} pilot samples"
        click.echo(f"{problem.name}: {who}, as the jammer's power rises")
        print_table(_HEADER, map(_cells, report.rows), labels=0)
        click.echo()
        print_text(_NOTE)
        click.echo()
        print_text(str(report))
    uncertified = [row.jammer_power_db for row in report.rows if not row.certified]
    if uncertified:
        click.echo(f"Not certified at these powers in dB: {uncertified}", err=True)
    return report.verdict != "violated" and not uncertified


def _cells(row: "jamopt.corollaries.Row") -> list[object]:
    shares = (f"{share:.4f}" for share in (row.system_phi, row.jammer_zeta, row.phi, row.zeta))
    loss = f"{row.half_rule_loss:.2%}"
    return [f"{row.jammer_power_db:g}", *shares, row.sinr, row.limit, loss, row.directions]
