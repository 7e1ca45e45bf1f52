"""What tells one problem in memory from another, so that a sweep resumes only its own table."""

import dataclasses
import hashlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jamopt._problem._problem import Problem
from jamopt.scenario import Recording, Scenario, ScenarioSettings

_NOT_OF_THE_MODEL = ("name", "files", "origin")


def fingerprint(problem: Problem) -> str:
    """A digest of every field, so that no new one can be forgotten.

    A field at its default is left out, so a later release's new fields change no fingerprint.
    """
    fields = _given_fields(problem)
    digest = hashlib.sha256()
    for part in _parts({name: fields[name] for name in fields if name not in _NOT_OF_THE_MODEL}):
        digest.update(part)
    return digest.hexdigest()


def _given_fields(record: Any, kind: type | None = None) -> dict[str, Any]:
    values = ((field, getattr(record, field.name)) for field in dataclasses.fields(kind or record))
    return {
        field.name: value
        for field, value in values
        if isinstance(value, np.ndarray) or value != field.default
    }


def _parts(value: Any) -> Iterator[Any]:
    """The bytes of any of a problem's values."""
    if isinstance(value, Scenario):
        yield from _parts([_given_fields(value, ScenarioSettings), value.sites, value.channels])
    elif isinstance(value, Recording):
        yield from _parts([value.snapshots(), value.is_fitted])
    elif dataclasses.is_dataclass(value):
        yield from _parts(_given_fields(value))
    elif isinstance(value, Mapping):
        yield from _parts(sorted(value.items()))
    elif isinstance(value, list | tuple | frozenset):
        yield f"{len(value)} items".encode()
        for item in sorted(value) if isinstance(value, frozenset) else value:
            yield from _parts(item)
    elif isinstance(value, np.ndarray):
        yield f"{value.shape} {value.dtype}".encode()
        yield _bytes_of(value)
    else:
        yield f"{value!r};".encode()


def earlier_digest(problem: Problem) -> str:
    """The digest of formats 2 to 4, which leaves some settings out. It must stay as it is."""
    digest = hashlib.sha256()
    table = problem.scenario.transmitters
    given = problem.uncertainty
    arrays = [*table.channels, table.side, table.full_power, table.impairment, table.aim]
    arrays += [each.snapshots() for each in problem.recordings.values() if each is not None]
    arrays += [np.asarray(given.covariances)] if given and given.covariances is not None else []
    for array in arrays:
        digest.update(_bytes_of(array))
    region = given and (given.radius_m, given.angular_spread_deg, problem.geometry)
    rest = problem.scenario, problem.scenario.intervals, problem.phi, problem.zeta
    digest.update(repr((*rest, problem.independent_splits, region)).encode())
    if problem.pilots.is_free or not problem.receiver.is_ms:
        rules = problem.pilots
        receiver = {key: vars(problem.receiver)[key] for key in ("name", "blocks", "nulls", "seed")}
        digest.update(repr((rules.is_length_free, rules.is_assignment_free, receiver)).encode())
    if problem.any_direction or problem.symbols != "gaussian":
        digest.update(repr((problem.any_direction, problem.symbols)).encode())
    return digest.hexdigest()


def _bytes_of(array: Any) -> Any:
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8).data
