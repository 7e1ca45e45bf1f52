"""How every command speaks: results on standard output, all else on standard error."""

import io
import json
import math
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from jamopt._base.display import text_table
from jamopt.errors import InputError, JamoptError, collected_warnings

if TYPE_CHECKING:
    from jamopt.solution import Measurement

_WIDTH = 88


class Command(click.Command):
    """Turns jamopt's errors and warnings into messages and exit codes."""

    def make_context(self, *args: Any, **kwargs: Any) -> click.Context:
        with _reported():
            return super().make_context(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> None:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="replace")  # a legacy console has no Greek
        with _reported() as warnings:
            ctx.obj = warnings
            succeeded = super().invoke(ctx)
        ctx.exit(1 if succeeded is False else 0)


@contextmanager
def _reported() -> Iterator[list[str]]:
    failure, code = "", 0
    with collected_warnings() as warnings:
        try:
            yield warnings
        except JamoptError as error:
            failure = str(error)
            code = 2 if isinstance(error, InputError) else 1
        except MemoryError:
            failure = "Out of memory. Use fewer antennas, users or jobs."
            code = 2
        except BrokenPipeError:
            raise  # click ends quietly
        except OSError as error:
            failure = f"{error}. Check the disk and the paths."
            code = 2
        except KeyboardInterrupt as error:
            failure = str(error) or "Interrupted. A sweep keeps its rows: the same command goes on."
            code = 130
    for message in warnings:
        click.echo(f"Warning: {message}", err=True)
    if code:
        click.echo(f"Error: {failure}", err=True)
        raise click.exceptions.Exit(code)


def print_json(record: dict[str, Any]) -> None:
    warnings = click.get_current_context().obj
    click.echo(json.dumps(record | {"warnings": warnings}, indent=2, allow_nan=False))


def print_text(text: str) -> None:
    click.echo(textwrap.fill(text, _WIDTH))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], labels: int = 1) -> None:
    click.echo(f"\n{text_table(header, rows, labels)}")


def measured_cell(measurement: "Measurement", user_index: int) -> str:
    """One user's value with its standard error. A count of no bit errors shows its bound."""
    from jamopt.solution import least_error_rate

    value, error = measurement.values[user_index], measurement.standard_errors[user_index]
    if not measurement.bits:
        return f"{value:#.4g} ± {error:#.2g}"
    if not value:
        return f"under {least_error_rate(measurement.bits):.0e}"
    return f"{value:.2e} ± {error:.0e}"


def decibels(value: Any) -> str:
    """One power, or the range of several."""
    ends = (min(value), max(value)) if isinstance(value, tuple) else (value,)
    shown = (f"{round(10 * math.log10(end), 2) + 0.0:.2f}" if end > 0 else "off" for end in ends)
    return " to ".join(shown)
