"""All of a problem's mistakes at once, each with its key."""

import os
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from jamopt.errors import InputError, suggestion
from jamopt.problem._document import FORMS, Document, overridden
from jamopt.problem._schema import Settings, Source

# What stands in for a required value that is wrong, so that the other keys can still be compared.
_STAND_INS = {"users.power_db": 0, "jammer.power_db": 0, "jammer.target": 1}
_EXAMPLES = {
    "users": "Add a [users] section with power_db and positions_m.",
    "jammer": "Add a [jammer] section with power_db, target and position_m.",
    "power_db": "Add the average power in dB.",
    "target": 'Add the attacked user, from 1, or "any" or "all".',
}


def validate(document: Document, folder: Path | None, name: str) -> Settings:
    """The checked settings. Files are looked for in `folder`, unless it is None."""
    settings, mistakes = check_keys(document)
    if settings:
        faulty = {".".join(key.split(".")[:2]) for key in mistakes}
        for keys, text in [*conflicts(settings, document), *_missing_files(settings, folder)]:
            if not any(key in faulty or key.split(".")[0] in faulty for key in keys):
                mistakes[keys[0]] = text
    if mistakes or not settings:
        raise refusal(name, mistakes)
    return settings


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


def conflicts(settings: Settings, document: Document) -> Iterator[tuple[list[str], str]]:
    """Keys that are valid alone but not together. The first key named takes the blame."""
    users, jammer = settings.users, settings.jammer
    for section, forms in FORMS.items():
        given = [form for form in forms if form in document[section]]
        if len(given) != 1:
            found = " and ".join(given) or "none"
            yield [section], f"needs exactly one of {', '.join(forms)}, and has {found}."
    if jammer.power_db is None and "received" not in document["jammer"]:
        yield ["jammer.power_db"], f"is missing. {_EXAMPLES['power_db']}"
    from_data = document["users"].keys() & {"covariances", "snapshots"}
    if settings.array.antennas is None and not from_data and jammer.position_m:
        yield ["array.antennas"], "is missing. With positions, add the number of antennas."
    for section, side in (("users", users), ("jammer", jammer)):
        peak, average = side.peak_power_db, side.power_db
        if peak is not None and average is not None and peak < average:
            keys = [f"{section}.peak_power_db", f"{section}.power_db"]
            yield keys, f"is {peak:g}, below the average power_db of {average:g}. Raise it."
    if jammer.received:
        if jammer.target == "any":
            yield ["jammer.target"], 'cannot be "any" with received. Name the attacked user.'
        if jammer.received.pilot.normalize or jammer.received.data.normalize:
            yield ["jammer.received"], "cannot use normalize: its level is what is measured."
    listed = users.positions_m if isinstance(users.positions_m, tuple) else ()
    for key, points in (("users.positions_m", listed), ("jammer.position_m", [jammer.position_m])):
        if (0, 0) in points:
            yield [key], "has the position [0, 0], where the station stands. Move it away."
    yield from count_conflicts(settings, users.count or len(listed))


def count_conflicts(settings: Settings, count: int) -> Iterator[tuple[list[str], str]]:
    """The conflicts with the number of users; 0 if that is not known yet."""
    target, length = settings.jammer.target, settings.block.length
    pilots = settings.block.pilots or count
    if count and isinstance(target, int) and target > count:
        yield ["jammer.target"], f"is {target}, but there are {count} users. Choose 1 to {count}."
    if pilots < count:
        yield ["block.pilots"], f"is {pilots}, but {count} users need at least {count} pilots."
    if pilots >= length:
        text = f"is {length}, which leaves no data after {pilots} pilots. Lengthen the block."
        yield ["block.length", "block.pilots"], text


def named_sources(settings: Settings) -> Iterator[tuple[str, Source]]:
    """Every file that the problem reads, by its key."""
    users, jammer = settings.users, settings.jammer
    if isinstance(users.positions_m, str):
        yield "users.positions_m", Source(file=users.positions_m)
    for form in ("covariances", "snapshots"):
        sources = getattr(users, form)
        for n, source in enumerate(sources, 1):
            yield f"users.{form}" + f"[{n}]" * (len(sources) > 1), source
    for form in ("covariance", "snapshots"):
        if source := getattr(jammer, form):
            yield f"jammer.{form}", source
    if jammer.received:
        yield "jammer.received.pilot", jammer.received.pilot
        yield "jammer.received.data", jammer.received.data


def _missing_files(settings: Settings, folder: Path | None) -> Iterator[tuple[list[str], str]]:
    for key, source in named_sources(settings) if folder else ():
        path = Path(folder or "", os.path.expanduser(source.file))
        if not os.path.isfile(path):
            yield (
                [key],
                f"names {path}, and there is no such file. Paths start at the problem file.",
            )


def _key(location: tuple[int | str, ...], document: Document) -> str:
    """The dotted key, with a place in a list only where the user wrote a list."""
    key, value = "", typing.cast(Any, document)
    for step in location:
        if isinstance(step, str):
            key += f".{step}"
            value = value.get(step) if isinstance(value, dict) else None
        elif isinstance(value, list) and value:
            key, value = f"{key}[{step + 1}]", value[step]
    return key[1:]


def _explain(error: Any) -> str:
    *parents, name = error["loc"]
    if error["type"] == "missing":
        return f"is missing. {_EXAMPLES.get(name, 'Add it.')}"
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    if error["type"] != "extra_forbidden":
        kind = "a path or a table" if parents else f"one section, headed [{name}]"
        return f"must be {kind}."
    homes = [s for s in Settings.model_fields if name in _table_at([s]).model_fields]
    if homes and len(parents) < 2:
        return f"is not a key here. It belongs under [{'] or ['.join(homes)}]."
    return f"is not a key. {suggestion(str(name), _table_at(parents).model_fields)}"


def _table_at(location: list[int | str]) -> type[BaseModel]:
    table: Any = Settings
    for step in location:
        if isinstance(step, str):
            kind = table.model_fields[step].annotation
            table = (typing.get_args(kind) or [kind])[0]
    return typing.cast(type[BaseModel], table)
