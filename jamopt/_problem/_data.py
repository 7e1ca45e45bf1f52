"""What a problem takes from its files, and the sizes that follow."""

import itertools
import os
from typing import NamedTuple

import numpy as np

from jamopt._base.limits import check_size
from jamopt._base.types import RealArray
from jamopt._problem._conflicts import listed_positions
from jamopt._problem._keys import NamedSource, keys_of, named_sources
from jamopt._problem._schema import Settings
from jamopt._sources.axes import TRANSMITTER
from jamopt._sources.library import Library
from jamopt._sources.read import Wanted
from jamopt._sources.stored import Stored, joined
from jamopt.errors import InputError, warn


class Data(NamedTuple):
    """What the sources of each key hold, and positions and counts by their section."""

    channels: dict[str, Stored]
    positions: dict[str, RealArray]
    counts: dict[str, int]
    antennas: int  # over all sites
    sites: int

    def under(self, *keys: str) -> Stored | None:
        """What the one of these keys that is given holds."""
        return next((self.channels[key] for key in keys if key in self.channels), None)


def read_data(settings: Settings, library: Library) -> Data:
    sources = named_sources(settings)
    _review_patterns(sources, library)
    groups = settings.groups
    positions = listed_positions(settings)
    for each in sources:
        if each.reads == "positions":
            positions[each.key.partition(".")[0]] = library.positions(each.key, each.source)
    counts = {name: g.count or len(positions.get(name, ())) for name, g in groups.items()}
    sites = len(positions["array"])
    antennas = settings.array.size
    placed = [group.is_placed for group in groups.values() if group.count != 0]
    origin = "array.shape gives" if settings.array.shape else "array.antennas says"
    if antennas and sites > 1 and any(placed):
        antennas = antennas * sites
        origin = f"the {sites} sites have"

    parts: dict[str, list[Stored]] = {}
    for each in (each for each in sources if each.reads != "positions"):
        key = each.name
        name = each.key.partition(".")[0]
        is_first = not parts
        wanted = Wanted(each.reads, antennas, settings.array.size or 1, settings.array.shape)
        stored = library.stored(key, each.source, wanted)
        parts.setdefault(each.key, []).append(stored)
        found, size = len(stored.matrices), stored.antennas
        if stored.sites not in (1, sites):
            if sites > 1 or any(placed):
                raise InputError(
                    f"{key} has {stored.sites} sites, and the rest of the problem has {sites}. "
                    "Give each one's position in array.sites_m, or select the same sites in all."
                )
            sites = stored.sites
        if antennas is None or (is_first and not any(placed) and size == antennas * sites):
            antennas, origin = size, f"{key} has"
        elif size != antennas:
            raise InputError(
                f"{key} has {size} antennas, but {origin} {antennas}. Give all for the same array, "
                "or check the axes."
            )
        if each.key in (f"{name}.covariances", f"{name}.snapshots"):
            counts[name] += found
            heard = counts.get("interferers", 0), counts["jammer"]
            check_size(counts["users"], size, *heard, block=stored.matrices.shape[2])
    if antennas is None:
        raise InputError("array.antennas is missing. With positions, add the number of antennas.")
    if antennas % sites:
        raise InputError(
            f"array.sites_m has {sites} sites, and the {antennas} antennas do not divide among "
            "them. Each site has the same array: check the sites and the axes."
        )
    if settings.jammer.is_absent:
        # Silent jammers stand in, as many as the lists need: their targets say whose rates count.
        lists = (key for key, described in keys_of("jammer").items() if described.is_each)
        counts["jammer"] = max(np.size(getattr(settings.jammer, key)) for key in lists)
    counts["jammer"] = counts["jammer"] or 1
    others = counts.get("interferers", 0), counts["jammer"]
    channels = {key: joined(listed) for key, listed in parts.items()}
    block = max(
        (each.matrices.shape[2] for each in channels.values() if not each.is_vectors), default=0
    )
    check_size(counts["users"], antennas, *others, block=max(block, antennas // sites))
    data = Data(channels, positions, counts, antennas, sites)
    _check_transmitters(settings, data)
    return data


def _review_patterns(sources: list[NamedSource], library: Library) -> None:
    """A pattern that takes in another group's file would count that transmitter twice."""
    for one, other in itertools.permutations(sources, 2):
        is_same_group = one.key.partition(".")[0] == other.key.partition(".")[0]
        is_same_variable = one.source.variable == other.source.variable
        are_selected_apart = one.source.select and one.source.select != other.source.select
        if (
            is_same_group
            or are_selected_apart
            or not (is_same_variable and "*" in str(one.source.file))
        ):
            continue
        own, theirs = (
            {os.path.abspath(library.path(name)) for name in library.names(each.source)}
            for each in (one, other)
        )
        if own & theirs:
            warn(
                f"The pattern of {one.name} also matches {os.path.basename(min(own & theirs))}, "
                f"which {other.name} reads, so that channel is in both groups. Narrow the "
                "pattern, or give file as a list."
            )


def _check_transmitters(settings: Settings, data: Data) -> None:
    """Some keys hold a set number of transmitters."""
    jammer = settings.jammer
    wanted = {f"{name}.line_of_sight": count for name, count in data.counts.items()}
    wanted |= {"jammer.covariance": 1, "jammer.received.data": 1}
    wanted["jammer.received.pilot"] = data.counts["users"] if jammer.target == "all" else 1
    for key, count in wanted.items():
        if (part := data.under(key)) and len(part.matrices) != count:
            several = " Several jammers go under covariances." if key == "jammer.covariance" else ""
            raise InputError(
                f"{key} holds {len(part.matrices)} transmitters where {count} belongs. Check its "
                f"axes, or pick with select = {{ transmitter = 1 }}.{several}"
            )
    if len(jammer.snapshots) == 1 and (count := data.counts["jammer"]) > 1:
        lists = jammer.power_db, jammer.target, jammer.impairment, jammer.peak_power_db
        is_listed = any(isinstance(values, tuple) for values in lists)
        if not (is_listed or TRANSMITTER in dict(jammer.snapshots[0].select)):
            warn(
                f"jammer.snapshots holds {count} transmitters, so there are {count} jammers. If "
                "that is not meant, pick one with select = { transmitter = 1 }."
            )
