"""The record beside a table of what made it, which decides whether a sweep may go on in it."""

import hashlib
import json
import math
import platform
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from jamopt._base.files import replacing
from jamopt._problem import plain
from jamopt._receivers.own import name_of
from jamopt._version import __version__
from jamopt.errors import InputError
from jamopt.scenario import targeting
from jamopt.study._grid import Grid
from jamopt.study._job import Job

FORMAT_VERSION = 5

Record = dict[str, Any]

# What must be the same to go on. The versions are for the reader, and may change.
_IDENTITY = ("problem", "data", "grid", "draws", "skipped_draws", "receivers")


def record_path(table: Path) -> Path:
    return table.with_name(f"{table.name}.json")


def make_record(job: Job, grid: Grid, overrides: Mapping[str, Any]) -> Record:
    settings = {"blocks": job.blocks, "estimation_blocks": job.estimation_blocks}
    record = {
        "format_version": FORMAT_VERSION,
        "problem_file": job.recipe.name,
        "overrides": plain(overrides),
        "problem": job.recipe.document,
        "data": {file: _digest(path) for file, path in job.recipe.files.items()},
        "grid": [axis.describe() for axis in grid.axes],
        "draws": grid.draws,
        "receivers": {"names": list(job.receivers), **settings} if job.receivers else None,
        "seed": job.recipe.seed(*grid.point(0)[:2]),
        "points": grid.size,
        "versions": {
            "jamopt": __version__,
            "numpy": np.__version__,
            "scipy": scipy.__version__,
            "python": platform.python_version(),
        },
    }
    if fingerprint := job.recipe.fingerprint:
        record["fingerprint"] = fingerprint
    values = [list(map(axis.overrides, axis.samples)) for axis in grid.axes]
    if _holds_a_function([job.recipe.document, values, dict(job.receivers)]):
        record["has_own_receiver"] = True
    return {key: _strict(value) for key, value in record.items()}


def check_replaceable(table: Path) -> None:
    path = record_path(table)
    if path.exists() and stored_record(table) is None:
        raise InputError(
            f"The sweep keeps its record in {path}, and a file of another kind has that name. Move "
            "it, or write the table to another name."
        )


def write_record(table: Path, record: Record) -> None:
    check_replaceable(table)
    with replacing(record_path(table)) as scratch:
        scratch.write_text(json.dumps(record, indent=2, default=str) + "\n", encoding="utf-8")


def check_record(table: Path, record: Record) -> None:
    """Refuse to go on in a table that something else made."""
    if (stored := stored_record(table)) is None:
        raise foreign(table, f"has no readable {record_path(table).name} beside it")
    if stored["format_version"] > FORMAT_VERSION:
        raise foreign(table, "was made by a newer jamopt")
    if stored.get("has_own_receiver") or record.get("has_own_receiver"):
        raise foreign(
            table, "cannot be resumed with a receiver of your own, which may have changed"
        )
    if changed := differences(stored, record):
        raise foreign(table, f"was made with different {' and '.join(changed)}")


def differences(stored: Record, record: Record) -> list[str]:
    """The parts in which a stored record differs from that of the sweep which would go on."""
    found = [key for key in _IDENTITY if stored.get(key) != record.get(key)]
    if "fingerprint" in stored:
        is_same = stored["fingerprint"] == record.get("fingerprint")
    else:
        # Earlier releases' digest leaves these out, and only their overrides can show them.
        is_same = "fingerprint" not in record or _receiver_keys(stored) == _receiver_keys(record)
    return found if is_same or "problem" in found else ["problem", *found]


def _receiver_keys(record: Record) -> dict[str, Any]:
    overrides = record.get("overrides") or {}
    return {key: value for key, value in overrides.items() if key.startswith("receiver")}


def foreign(table: Path, how: str) -> InputError:
    return InputError(
        f"{table} exists and {how}, so it is left as it is. Write to another file, or pass "
        "--overwrite (overwrite=True) to start it again."
    )


def stored_record(table: Path) -> Record | None:
    """The record beside the table, if that file is one."""
    try:
        stored = json.loads(record_path(table).read_text(encoding="utf-8-sig"))
        is_ours = isinstance(stored["format_version"], int) and "jamopt" in stored["versions"]
    except (OSError, ValueError, LookupError, TypeError):
        return None
    return dict(stored) if is_ours else None


def _holds_a_function(value: Any) -> bool:
    if isinstance(value, dict | list):
        return any(map(_holds_a_function, value.values() if isinstance(value, dict) else value))
    return callable(value)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _strict(value: Any) -> Any:
    """JSON has no -inf, which is the power of a silent jammer."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    if callable(value):
        return name_of(value)
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def targeting_of(table: Path) -> str:
    """`Sweep.targeting` for a stored table; empty without its record."""
    record = stored_record(table) or {}
    with suppress(LookupError, TypeError):
        keys = [key for axis in record["grid"] for key in axis["keys"]]
        cases = (case for axis in record["grid"] for case in axis.get("cases", {}).values())
        keys += [key for case in cases for key in case]
        if "jammer.target" not in keys:
            jammer = record["problem"]["jammer"]
            is_varied = any(key.startswith("jammer") for key in keys)
            is_off = jammer.get("count") == 0 or jammer.get("power_db") == "-inf"
            how = targeting(jammer["target"])
            return "all" if how == "any" and is_off and not is_varied else how
    return ""
