"""Results as tables: for print, for notebooks, and for data frames."""

import html
import io
from collections.abc import Iterable, Sequence
from textwrap import shorten
from typing import Any

Rows = list[dict[str, Any]]

_MOST_SHOWN = 60
_TERMINAL_WIDTH, _LONGEST_CELL = 80, 24


class Tabular:
    """A result with a heading and rows."""

    def heading(self) -> str:
        raise NotImplementedError

    def to_rows(self) -> Rows:
        """One dictionary for each row, as `pandas.DataFrame` takes them."""
        raise NotImplementedError

    def __str__(self) -> str:
        header, *rows = self._cells() or [[]]
        return f"{self.heading()}\n{text_table(header, rows, labels=0)}".rstrip()

    def _repr_html_(self) -> str:
        def line(cells: list[str], tag: str) -> str:
            return (
                "<tr>" + "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in cells) + "</tr>"
            )

        names, *rows = self._cells() or [[]]
        body = "".join([line(names, "th"), *(line(row, "td") for row in rows)])
        heading = html.escape(self.heading()).replace("\n", "<br>")
        return f"<p>{heading}</p><table>{body}</table>"

    def _cells(self) -> list[list[str]]:
        rows = self.to_rows()
        lines = [[cell(value) for value in row.values()] for row in rows[:_MOST_SHOWN]]
        if len(rows) > _MOST_SHOWN:
            lines.append(["…"] * len(rows[0]))
        return [list(rows[0]), *lines] if rows else []


def terminal_table(rows: Rows, most_rows: int, least_columns: int = 1000) -> str:
    """The first rows, without the last columns as far as those would not fit a terminal."""
    lines = [
        [shorten(cell(value), _LONGEST_CELL, placeholder="…") for value in row.values()]
        for row in rows[:most_rows]
    ]
    if len(rows) > most_rows:
        lines.append(["…"] * len(rows[0]))
    for count in range(len(rows[0]), 0, -1):
        text = text_table(list(rows[0])[:count], (line[:count] for line in lines), labels=0)
        if count <= least_columns or max(map(len, text.splitlines())) <= _TERMINAL_WIDTH:
            break
    return text


def text_table(header: Sequence[str], rows: Iterable[Sequence[object]], labels: int = 1) -> str:
    """The first `labels` columns are set left, and the rest right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, name in enumerate(header):
        table.add_column(name, justify="left" if index < labels else "right")
    for row in rows:
        table.add_row(*map(cell, row))
    text = io.StringIO()
    # Wide enough that no digit is ever cut off.
    plain: dict[str, Any] = {"markup": False, "highlight": False, "color_system": None}
    Console(file=text, width=1000, force_jupyter=False, **plain).print(table)
    return text.getvalue().rstrip("\n")


def cell(value: object) -> str:
    if isinstance(value, tuple | list):
        return ", ".join(map(cell, value))
    if isinstance(value, float):
        return f"{value:#.5g}".rstrip(".")
    return "-" if value is None else str(value)
