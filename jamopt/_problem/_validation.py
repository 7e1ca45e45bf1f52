"""All of a problem's mistakes at once, each with its key."""

import re
import typing
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from jamopt._base.values import Table
from jamopt._problem._conflicts import conflicts
from jamopt._problem._document import Document, overridden
from jamopt._problem._keys import KEYS, forms_of, named_sources, table_in
from jamopt._problem._schema import Settings
from jamopt._sources.paths import absence, file_names, located
from jamopt.errors import InputError, suggestion

_GROUPS = ("users", "interferers", "jammer")
# What stands in for a required value that is wrong, so that the other keys can still be compared.
_STAND_INS = {f"{name}.power_db": 0 for name in _GROUPS} | {
    "jammer.target": 1,
    "interferers.pilot": 1,
}
_EXAMPLES = {
    "users": "Add a [users] section with power_db and positions_m.",
    "jammer": "Add a [jammer] section with power_db, target and position_m.",
    "power_db": "Add the average power in dB.",
    "pilot": 'Add their pilots, from 1, or "in-turn".',
    "target": 'Add the attacked user, from 1, or "any" or "all".',
}


def validate(document: Document, folder: Path | None, name: str) -> Settings:
    """The checked settings. Files are looked for in `folder`, unless it is None."""
    settings, mistakes = check_keys(document)
    if settings:
        faulty = {".".join(re.split(r"[.[]", key)[:2]) for key in mistakes}
        # A group whose channels are faulty has them all the same.
        faulty |= {name for name in _GROUPS for f in forms_of(name) if f"{name}.{f}" in faulty}
        sections = mistakes.keys() & Settings.model_fields
        for keys, text in [*conflicts(settings), *_missing_files(settings, folder)]:
            if not any(key in faulty or key.split(".")[0] in sections for key in keys):
                mistakes[keys[0]] = text
    if mistakes or not settings:
        raise refusal(name, mistakes)
    return settings


@contextmanager
def explaining(overrides: Mapping[str, Any] | None) -> Iterator[None]:
    """Add to a refusal that an override has replaced a whole section."""
    try:
        yield
    except InputError as error:
        for section, table in (overrides or {}).items():
            if section in Settings.model_fields and isinstance(table, Mapping) and table:
                raise InputError(
                    f'{error}\nThe override "{section}" replaces that whole section. To set one of '
                    f'its keys, write "{section}.{next(iter(table))}".'
                ) from None
        raise


def refusal(name: str, mistakes: dict[str, str]) -> InputError:
    lines = [f"{key} {text}" for key, text in mistakes.items()]
    if len(lines) == 1:
        return InputError(f"{name}: {lines[0]}")
    return InputError(f"{name} has {len(lines)} mistakes:\n  " + "\n  ".join(lines[:50]))


def check_keys(document: Document) -> tuple[Settings | None, dict[str, str]]:
    """Each key's own mistake, and the settings that remain without the faulty keys."""
    try:
        return Settings.model_validate(document), {}
    except ValidationError as failure:
        errors = failure.errors()
    mistakes = {_key(error["loc"], document): _explain(error) for error in errors}
    faulty = [".".join(map(str, error["loc"][:2])) for error in errors[:100]]
    try:
        rest = overridden(document, {key: _STAND_INS.get(key) for key in faulty})
        return Settings.model_validate(rest), mistakes
    except (ValidationError, InputError):
        return None, mistakes


def _missing_files(settings: Settings, folder: Path | None) -> Iterator[tuple[list[str], str]]:
    for key, _, source in named_sources(settings) if folder else ():
        for name in file_names(source, folder or ""):
            path = located(folder or "", name)
            if reason := absence(path):
                yield [key], f"names {path}, and {reason}."


def _key(location: tuple[int | str, ...], document: Document) -> str:
    """The dotted key, with a place in a list only where the user wrote a list."""
    key, value = "", typing.cast(Any, document)
    for step in location:
        if isinstance(step, str):
            key += f".{step}"
            value = value.get(step) if isinstance(value, dict) else None
        elif isinstance(value, list) and value:
            key = f"{key}[{step + 1}]"
            value = value[step]
    return key[1:]


def _explain(error: Any) -> str:
    *parents, name = error["loc"]
    if error["type"] == "missing":
        return f"is missing. {_EXAMPLES.get(name, 'Add it.') if len(parents) < 2 else 'Add it.'}"
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    if error["type"] != "extra_forbidden":
        kind = "a path or a table" if parents else f"one section, headed [{name}]"
        return f"must be {kind}."
    if name in ("antennas", "shape") and parents and parents[-1] in _GROUPS:
        return (
            "is not a key: each user and interferer has one antenna. Enter several as several "
            "transmitters. The station's are array.antennas, and a jammer's jammer.antennas."
        )
    homes = [key.rpartition(".")[0] for key in KEYS if key.endswith(f".{name}")]
    homes = [home for home in homes if home != "jammer.received"]
    if homes and len(parents) < 2:
        keys = " or ".join(f"{home}.{name}" for home in homes)
        return f"is not a key here. It belongs under [{'] or ['.join(homes)}], as {keys}."
    return f"is not a key. {suggestion(str(name), _table_at(parents).model_fields)}"


def _table_at(location: list[int | str]) -> type[Table]:
    table: type[Table] = Settings
    for step in location:
        if isinstance(step, str):
            table = table_in(table, step) or table
    return table
