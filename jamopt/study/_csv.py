"""The lines of a sweep's CSV, and reading a table whole."""

import csv
import io
import itertools
import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from jamopt._api.measurements import METRICS
from jamopt._base.files import PathLike
from jamopt._base.text import MINUS_SIGNS, read_text
from jamopt._base.types import AnyArray
from jamopt._problem import KEYS
from jamopt._receivers.registry import ENTRIES
from jamopt.errors import InputError, warn
from jamopt.study._grid import CASE

STATUSES = ("optimal", "approximate", "inaccurate", "failed")
FAULTS = STATUSES[2:]
RESULTS = ("phi", "zeta", "sinr", "spectral_efficiency", "gap")
BITS = ("bit_error_rate", "bit_error_rate_standard_error", "bits")
FIXED_DESIGN = "fixed_design_spectral_efficiency"
# The columns that formats 2 to 5 added to sweeps that the format before could hold.
ADDED = (
    ("sum_spectral_efficiency", "held_out_spectral_efficiency"),
    ("pilots", "standard_error", "attack_against"),
    ("backoff_db",),
    (FIXED_DESIGN,),
)
THROUGHPUTS = {
    "throughput_mbps": "spectral_efficiency",
    "outage_throughput_mbps": "outage_spectral_efficiency",
}  # with the SE behind each
_OURS = {
    *THROUGHPUTS,
    "draw",
    "status",
    "target",
    "reason",
    "timing",
    *RESULTS,
    *BITS,
    *itertools.chain(*ADDED),
}

# A spreadsheet runs a cell that starts like this as a formula, unless an apostrophe goes first.
_FORMULA = re.compile(r"'*\s*[=+@-]")
_NEGATIVE = re.compile(r"-(inf|[0-9.]+(e[-+]?[0-9]+)?)")
_MOST_TITLE_LINES = 1000
_MAX_BYTES = 2**31


def line_of(cells: list[str]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(
        f"'{cell}" if _is_formula(cell) else cell for cell in cells
    )
    return text.getvalue().encode()


def cells_of(line: bytes) -> list[str]:
    text = line.decode("utf-8-sig", errors="replace").replace("\r", "")
    return list(map(_unescaped, next(csv.reader([text]), [])))


def read_table(path: PathLike) -> dict[str, AnyArray]:
    """Read a sweep's table, even one that a spreadsheet has saved again.

    Args:
        path: The CSV file.

    Returns:
        An array (rows,) for each column's name: floats where all cells are numbers or empty (NaN),
        and else text.
    """
    return columns_of(read_cells(path))


def read_cells(path: PathLike) -> dict[str, list[str]]:
    path = Path(path).expanduser()
    size = path.stat().st_size if path.is_file() else 0
    return parse(read_text(path, min(size + 2**20, _MAX_BYTES)), str(path))


def parse(text: str, name: str) -> dict[str, list[str]]:
    """As a spreadsheet may have saved it, with lines and columns of the user's own."""
    if not text.strip():
        raise InputError(f"{name} is empty. Run the sweep first.")
    start, separator = _header_in(text)
    try:
        lines = csv.reader(
            io.StringIO(text[start:]),
            delimiter=separator,
            skipinitialspace=True,
        )
        header, *rows = (
            [_unescaped(cell.strip()) for cell in line] for line in lines if "".join(line).strip()
        )
    except (ValueError, csv.Error) as error:
        raise InputError(
            f"Cannot read {name} as a sweep's table ({error}). Check the name."
        ) from None
    header = list(map(_in_our_case, header))
    status = header.index("status") if "status" in header else None
    if rows and not text.endswith("\n") and len(rows[-1]) < len(header):
        rows.pop()  # torn by an interruption
    kept = [
        row
        for row in rows
        if len(row) == len(header) and (status is None or row[status].lower() in STATUSES)
    ]
    if len(kept) < len(rows):
        warn(f"Lines of {name} that are no rows of a sweep are left out: {len(rows) - len(kept)}.")
    columns = {key: [row[n] for row in kept] for n, key in enumerate(header) if key}
    if separator != "," or '"' in text:
        for cells in (cells for key, cells in columns.items() if key != CASE):
            cells[:] = (
                re.sub(r"^([-+]?\d+),(\d+(?:[eE][-+]?\d+)?)$", r"\1.\2", cell) for cell in cells
            )
    return columns


def _header_in(text: str) -> tuple[int, str]:
    """Where the line with the most of our columns begins, and what parts them."""
    most, found = 0, (0, ",")
    for line in itertools.islice(re.finditer(r"[^\r\n]+", text), _MOST_TITLE_LINES):
        for separator in ",;\t|":
            count = sum(is_result(cell.strip(' "').lower()) for cell in line[0].split(separator))
            if count > most:
                most, found = count, (line.start(), separator)
    return found


def _in_our_case(column: str) -> str:
    """A spreadsheet may have changed the letter case. A receiver's own name keeps it."""
    name = column.lower()
    if match := re.fullmatch(r"(se_user_\d+_)(.+)", name):
        return name if match[2] in ENTRIES else match[1] + column[match.end(1) :]
    return name if is_result(name) or is_key(name) else column


def is_result(column: str) -> bool:
    return column in _OURS or column.startswith(("se_user_", *(m.metric.name for m in METRICS)))


def is_key(column: str) -> bool:
    return column in ("x_m", "y_m", CASE) or column.partition(".")[0] in KEYS


def columns_of(cells: dict[str, list[str]]) -> dict[str, AnyArray]:
    columns = {}
    for name, texts in cells.items():
        numbers = list(map(number, texts))
        strangers = [text for text, value in zip(texts, numbers, strict=True) if value is None]
        if strangers and is_rate(name):
            warn(f"{len(strangers)} cells of {name}, like {strangers[0]!r}, count as empty.")
        is_text = name in ("reason", CASE) or (strangers and not is_rate(name))
        columns[name] = np.array(texts) if is_text else np.array(numbers, float)
    return columns


def rows_of(cells: dict[str, list[str]]) -> list[dict[str, Any]]:
    """With whole numbers kept whole, and None for an empty cell."""
    columns = []
    for name, texts in cells.items():
        is_whole = all(re.fullmatch(r"(-?\d+)?", text) for text in texts) and not is_rate(name)
        columns.append([_value(name, text, is_whole) for text in texts])
    return [dict(zip(cells, row, strict=True)) for row in zip(*columns, strict=True)]


def number(cell: str) -> float | None:
    try:
        return float(cell.translate(MINUS_SIGNS)) if cell else math.nan
    except ValueError:
        return None


def is_rate(column: str) -> bool:
    return (
        column == "sinr" or column.endswith("spectral_efficiency") or column.startswith("se_user_")
    )


def _unescaped(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and _is_formula(cell[1:]) else cell


def _is_formula(cell: str) -> bool:
    return bool(_FORMULA.match(cell)) and not _NEGATIVE.fullmatch(cell)


def _value(column: str, cell: str, is_whole: bool) -> Any:
    if not cell:
        return None
    if column in ("reason", CASE) or number(cell) is None:
        return cell
    return int(cell) if is_whole else number(cell)
