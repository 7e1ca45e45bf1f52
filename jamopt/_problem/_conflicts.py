"""Keys that are valid alone but not together. The first key named takes the blame."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from jamopt._problem._keys import forms_of, keys_of, value_of
from jamopt._problem._schema import Group, Settings
from jamopt.channel import random_sites
from jamopt.errors import plural

Conflicts = Iterator[tuple[list[str], str]]


def conflicts(settings: Settings) -> Conflicts:
    """All that can be seen before any file is read."""
    array, jammer, groups = settings.array, settings.jammer, settings.groups
    for name, group in groups.items():
        yield from _in_group(name, group)
    if jammer.power_db is None and not (jammer.received or jammer.is_absent):
        yield ["jammer.power_db"], "is missing. Add the average power in dB."
    if array.size is None and all(group.is_placed for group in groups.values()):
        yield ["array.antennas"], "is missing. With positions, add the number of antennas."
    if array.site_count and "sites_m" in array.model_fields_set:
        yield ["array.site_count", "array.sites_m"], "stands beside array.sites_m. Give only one."
    if array.antennas not in (None, array.size):
        yield ["array.shape"], f"has {array.size} antennas, not {array.antennas}. Give only one."
    if settings.channel.model == "exponential" and array.shape and array.shape[1] > 1:
        text = 'is "exponential", which is for line arrays. Use "local-scattering" for a panel.'
        yield ["channel.model", "array.shape"], text
    if jammer.received:
        for key in ("block.pilots", "users.pilot"):
            if value_of(settings, key) == "optimal":
                yield [key], 'cannot be "optimal" with jammer.received. Give the recording\'s own.'
        if jammer.target == "any":
            yield ["jammer.target"], 'cannot be "any" with received. Name the attacked user.'
        if jammer.received.pilot.normalize or jammer.received.data.normalize:
            yield ["jammer.received"], "cannot use normalize: its level is what is measured."
    positions = listed_positions(settings)
    counts = {name: g.count or len(positions.get(name, ())) for name, g in groups.items()}
    yield from scene_conflicts(settings, counts, positions)


def listed_positions(settings: Settings) -> dict[str, Any]:
    """The positions that stand in the problem itself, by section."""
    given = {name: group.positions_m for name, group in settings.groups.items()}
    if isinstance(settings.jammer.position_m, tuple):
        given["jammer"] = (settings.jammer.position_m,)
    given["array"] = settings.array.sites_m
    if count := settings.array.site_count:
        given["array"] = random_sites(settings.channel.seed, count, settings.cell.side_m)
    return {name: np.array(points) for name, points in given.items() if isinstance(points, tuple)}


def scene_conflicts(
    settings: Settings, counts: Mapping[str, int], positions: Mapping[str, Any]
) -> Conflicts:
    """The conflicts with the groups' sizes and places. A size of 0 is not known yet."""
    wrong = dict(wrong_lists(settings, counts))
    yield from (([key], text) for key, text in wrong.items())
    for name in settings.groups:
        if name in positions and "array" in positions and f"{name}.height_m" not in wrong:
            yield from _on_a_site(settings, name, positions[name], positions["array"])

    count = counts["users"]
    length = settings.block.length
    tau = pilot_length(settings, count)
    targets = () if isinstance(settings.jammer.target, str) else np.ravel(settings.jammer.target)
    if count and (target := max(targets, default=0)) > count:
        yield ["jammer.target"], f"is {target}, but there are {count} users. Choose 1 to {count}."
    if settings.users.pilot is None and tau < count:
        yield (
            ["block.pilots", "users.pilot"],
            f"is {tau}, but {count} users need at least {count} pilots. Raise it, or share them "
            'with users.pilot = "in-turn".',
        )
    for name, group in settings.groups.items():
        pilot = getattr(group, "pilot", None)
        if tau and isinstance(pilot, int | tuple) and (highest := np.max(pilot)) > tau:
            yield (
                [f"{name}.pilot", "block.pilots"],
                f"has pilot {highest}, but there are {tau}. Lower it, or raise block.pilots.",
            )
    if tau >= length:
        text = f"is {length}, which leaves no data after {tau} pilots. Lengthen the block."
        yield ["block.length", "block.pilots"], text


def wrong_lists(settings: Settings, counts: Mapping[str, int]) -> Iterator[tuple[str, str]]:
    """The keys whose lists do not have one value for each transmitter."""
    for name, group in settings.groups.items():
        owners = plural(counts[name], name.removesuffix("s"))
        for key in (key for key, described in keys_of(name).items() if described.is_each):
            values = getattr(group, key)
            if counts[name] and isinstance(values, tuple) and len(values) != counts[name]:
                text = f"has {len(values)} values for {owners}. Give one, or one for each."
                yield f"{name}.{key}", text


def pilot_length(settings: Settings, users: int) -> int:
    """τ. Where it is "optimal", the plain one that the search starts from."""
    given, pilot = settings.block.pilots, settings.users.pilot
    if isinstance(given, int):
        return given
    plain = int(np.max(pilot)) if isinstance(pilot, int | tuple) else users
    if given is None:
        return plain
    low, high = _lengths_within_peaks(settings)
    if low <= high:
        plain = max(plain, low)
        if isinstance(pilot, str):
            plain = min(plain, high)
    theirs = settings.interferers.pilot if settings.interferers else "in-turn"
    return plain if isinstance(theirs, str) else max(plain, int(np.max(theirs)))


def _lengths_within_peaks(settings: Settings) -> tuple[int, int]:
    """The least and the most τ at which the fixed splits keep the peak limits."""
    T = settings.block.length
    low, high = 1.0, T - 1.0
    for name in () if settings.block.spreading else settings.groups:
        group = getattr(settings, name)
        split = settings.users.split if group.split == "users" else group.split
        split = 0.5 if split == "equal-energy" else split
        if isinstance(split, float) and None not in (group.peak_power_db, group.power_db):
            with suppress(ValueError), np.errstate(all="ignore"):  # wrong lists are named later
                headroom = np.min(10 ** (np.subtract(group.peak_power_db, group.power_db) / 10))
                low = max(low, T * split / headroom)
                high = min(high, T * (1 - (1 - split) / headroom))
    return math.ceil(min(low, T) - 1e-9), math.floor(max(high, 0) + 1e-9)


def _in_group(name: str, group: Group) -> Conflicts:
    given = [form for form in forms_of(name) if form in group.model_fields_set]
    if len(given) != 1:
        found = " and ".join(given) or "none"
        yield [name], f"needs exactly one of {', '.join(forms_of(name))}, and has {found}."
    elif group.line_of_sight and not given[0].startswith("snap" if group.is_fitted else "cov"):
        yield (
            [f"{name}.line_of_sight"],
            f'does not go with {given[0]}. It takes a source beside covariances, and "fit" beside '
            "snapshots. For positions, use rician_factor_db.",
        )
    peaks, powers = (
        np.ravel(math.nan if v is None else v) for v in (group.peak_power_db, group.power_db)
    )
    if len(peaks) == len(powers) or 1 in (len(peaks), len(powers)):
        for peak, average in np.broadcast(peaks, powers):
            if peak < average:
                keys = [f"{name}.peak_power_db", f"{name}.power_db"]
                yield keys, f"is {peak:g}, below the average power_db of {average:g}. Raise it."


def _on_a_site(settings: Settings, name: str, positions: Any, sites: Any) -> Conflicts:
    group = settings.groups[name]
    level = np.broadcast_to(np.equal(group.height_m, settings.array.height_m), len(positions))
    for n, site in np.argwhere((positions[:, None] == sites).all(axis=2) & level[:, None]):
        key = "positions_m" if group.positions_m else "position_m"
        stands = "the station" if len(sites) == 1 else f"site {site + 1}"
        yield (
            [f"{name}.{key}", f"{name}.height_m", "array.height_m", "array.sites_m"],
            f"has the position [{positions[n, 0]:g}, {positions[n, 1]:g}], where {stands} stands. "
            "Move it away, or give it another height_m.",
        )
