"""The `jamopt` command: options in, tables and JSON out."""

import click

from jamopt._version import __version__
from jamopt.cli import _allocate, _compare, _corollaries, _solve, _studies

__all__ = ["main"]


_TASKS = {
    "Solve a problem": (_solve.solve, _solve.problems, _solve.explore, _corollaries.corollaries),
    "Choose receivers and powers": (_compare.compare, _allocate.allocate, _solve.evaluate),
    "Run a study": (
        _studies.sweep,
        _studies.plot,
        _studies.jammer_map,
        _studies.plan,
        _studies.figures,
    ),
}


class _ByTask(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for task, commands in _TASKS.items():
            rows = [(f"{each.name:{width}}", each.get_short_help_str(80)) for each in commands]
            with formatter.section(task):
                formatter.write_dl(rows)


@click.group(
    cls=_ByTask, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="jamopt")
def main() -> None:
    """Keep a massive-MIMO uplink working under jamming.

    PROBLEM is a TOML file or the name of a bundled problem. Try: jamopt solve three-users

    Exit codes: 0 done, 1 a solver fell short or a check disagrees, 2 bad input.
    """


for _commands in _TASKS.values():
    for _command in _commands:
        main.add_command(_command)
