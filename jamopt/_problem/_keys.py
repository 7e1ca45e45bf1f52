"""What the schema says of each key, by its dotted name."""

import typing
from collections.abc import Iterator
from typing import Any, NamedTuple

from jamopt._base.values import Table
from jamopt._problem._schema import Key, Settings, is_fit
from jamopt._sources.source import Source


def table_in(table: type[Table], name: str) -> type[Table] | None:
    """The table that a key holds, if it holds one."""
    kind: Any = table.model_fields[name].annotation
    kind = (typing.get_args(kind) or [kind])[0]
    return kind if isinstance(kind, type) and issubclass(kind, Table) else None


def _described(table: type[Table], prefix: str = "") -> Iterator[tuple[str, Key]]:
    for name, field in table.model_fields.items():
        key = next((each for each in field.metadata if isinstance(each, Key)), Key())
        yield prefix + name, key
        if (inner := table_in(table, name)) and not key.reads:
            yield from _described(inner, f"{prefix}{name}.")


KEYS = dict(_described(Settings))
OFDM_KEYS = {name: key.ofdm for name, key in KEYS.items() if key.ofdm}
# Those that make a channel change within a block.
CHANGE_KEYS = [name for name in OFDM_KEYS if name.endswith(("delay_spread_ns", "speed_kmh"))]


def keys_of(section: str) -> dict[str, Key]:
    """A section's own keys, by their last word."""
    parts = ((name.rpartition("."), key) for name, key in KEYS.items())
    return {name: key for (parent, _, name), key in parts if parent == section}


def forms_of(section: str) -> list[str]:
    return [name for name, key in keys_of(section).items() if key.is_form]


def changes_channel(name: str) -> bool:
    """Whether it is a delay spread or a speed."""
    return name in CHANGE_KEYS


def chooses_data(name: str) -> bool:
    """Whether setting it can change what is read from files, or the sizes."""
    if name.endswith(".gain_db"):
        return False  # it is applied after the reading
    related = (
        key
        for known, key in KEYS.items()
        if f"{name}.".startswith(f"{known}.") or known.startswith(f"{name}.")
    )
    return any(key.reads or key.is_size for key in related)


class NamedSource(NamedTuple):
    """`name` is `key`, with the source's place if the key lists several."""

    name: str
    key: str
    source: Source

    @property
    def reads(self) -> str:
        return KEYS[self.key].reads


def named_sources(settings: Settings) -> list[NamedSource]:
    """Every source of the problem. Lines of sight come last, as they need the array's size."""
    found = []
    for key in (name for name, described in KEYS.items() if described.reads):
        value = value_of(settings, key)
        if KEYS[key].reads == "positions" and not isinstance(value, Source):
            value = Source(file=value) if isinstance(value, str) else None
        if KEYS[key].reads == "line_of_sight" and value and is_fit(value):
            continue
        sources = [value] if isinstance(value, Source) else value or []
        for n, source in enumerate(sources, 1):
            found.append(NamedSource(f"{key}[{n}]" if len(sources) > 1 else key, key, source))
    return sorted(found, key=lambda each: each.reads == "line_of_sight")


def value_of(settings: Settings, key: str) -> Any:
    """None if a table on the way is absent."""
    value: Any = settings
    for step in key.split("."):
        value = getattr(value, step, None)
    return value
