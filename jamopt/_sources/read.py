"""From one source to covariances, or to vectors."""

import dataclasses
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jamopt._base.limits import MAX_USERS, check_stored
from jamopt._sources import axes, guesses
from jamopt._sources.axes import ANTENNA, PART, PATH, SITE, SNAPSHOT, TRANSMITTER, Layout
from jamopt._sources.covariances import check_no_offset, read_covariances
from jamopt._sources.formats.tree import Array
from jamopt._sources.formats.views import conjugated, paired, reshaped, shifted, stacked
from jamopt._sources.pieces import Piece, Pieces
from jamopt._sources.pool import Part, pool
from jamopt._sources.source import Source
from jamopt._sources.stored import Stored, joined
from jamopt.errors import InputError, warn

_IF_PACKETS = 'If they are packets or captures of the same transmitters, set each = "snapshots".'
_IF_SITES = 'If there is one for each station, set each = "site".'

Joined = Piece | tuple[Piece, ...]  # several are stacked as sites


class Wanted(NamedTuple):
    """What to make of a source.

    Attributes:
        antennas: Over all sites, if that is known. It helps to tell the axes.
        site_antennas: The size of the block that a gain stands for.
        panel: The array's columns and rows.
        room: The bytes that recordings may take; None keeps none.
    """

    kind: str
    antennas: int | None
    site_antennas: int = 1
    panel: tuple[int, int] | None = None
    room: float | None = None

    @property
    def is_pooled(self) -> bool:
        """Whether the source holds snapshots, of channels or of received samples."""
        return self.kind not in ("covariance", "line_of_sight")


def read(paths: Sequence[Path], source: Source, wanted: Wanted) -> Stored:
    _review_keys(source, wanted)
    is_square: bool | None = wanted.kind == "covariance" and not source.shape
    if is_square and source.axes and ANTENNA not in source.axes:
        is_square = None  # gains, which may be
    with Pieces(paths, source, is_square) as pieces:
        listed = list(pieces)
        if source.each == "site":
            return _read(pieces, [tuple(listed)], source, wanted)
        if source.each == "snapshots":
            kept = [each for each in listed if not (source.missing and pieces.is_empty(each))]
            return _read(pieces, kept or listed, source, wanted)
        if len(listed) == 1 and listed[0].cell is None:
            return _read(pieces, listed, source, wanted)
        return _read_transmitters(pieces, listed, source, wanted)


def _review_keys(source: Source, wanted: Wanted) -> None:
    if source.parts and not _has_parts(source):
        raise InputError('parts needs two names in variable, or an axis named "part". Add either.')
    if source.each == "snapshots" and not wanted.is_pooled:
        raise InputError('each = "snapshots" is for channel vectors. Give them under snapshots.')
    if source.antenna_order and not wanted.panel:
        raise InputError("antenna_order is for a panel. Give its columns and rows in array.shape.")
    if source.reshape and not source.shape:
        warn("reshape has no effect without shape.")
    for key in ("flatten", "missing"):
        if wanted.kind == "covariance" and getattr(source, key):
            warn(f"{key} has no effect on covariances.")


def _has_parts(source: Source) -> bool:
    return isinstance(source.variable, tuple) or PART in (source.axes or ())


def _read_transmitters(
    pieces: Pieces, listed: list[Piece], source: Source, wanted: Wanted
) -> Stored:
    """One transmitter from each piece; axes may name the transmitter or leave it out."""
    selection = dict(source.select)
    if spans := selection.pop(TRANSMITTER, None):
        listed = [listed[n] for n in axes.chosen(spans, len(listed), TRANSMITTER)]
    what = "file" if listed[0].cell is None else "cell"
    may_be_packets = source.each is None and wanted.is_pooled
    if may_be_packets and len(listed) > MAX_USERS:
        raise InputError(
            f"its {len(listed)} {what}s would be transmitters, above the limit of {MAX_USERS}. "
            + _IF_PACKETS
        )
    wanted = wanted._replace(room=wanted.room and wanted.room / len(listed))
    found: list[Stored] = []
    for piece in listed:
        names = _within(TRANSMITTER, _whole(pieces, piece, source), source)
        inner = source.model_copy(update={"axes": names, "select": tuple(selection.items())})
        one = _read(pieces, [piece], inner, wanted)
        if len(one.matrices) > 1:
            raise InputError(
                f"each {what} is one transmitter, so axes must describe one {what} without a "
                f'transmitter axis. Or name one, as in variable = "H{{1}}". {_IF_PACKETS} '
                f"{_IF_SITES}"
            )
        check_stored(len(listed), one.antennas, one.matrices.shape[2])
        found.append(one)
    if may_be_packets and len(found) > found[0].antennas:
        warn(
            f"its {len(found)} {what}s are taken as {len(found)} transmitters, on only "
            f'{found[0].antennas} antennas. {_IF_PACKETS} If not, set each = "transmitter".'
        )
    return joined(found)


def _within(outer: str, array: Array, source: Source) -> tuple[str, ...] | None:
    """The axes of one piece. `outer` is what the pieces are, which the names may include."""
    names = source.axes
    if not names or outer not in names or len(names) <= len(array.shape):
        return names
    # The pieces run along an outermost axis, unless `each` says otherwise.
    outermost = names[-1 if array.is_matlab else 0]
    if source.each is None and (outer not in (names[0], names[-1]) or outermost == SITE):
        raise InputError(
            "axes has more names than each file or cell has axes, so one stands for those. Say "
            'which with each = "transmitter", "site" or "snapshots".'
        )
    return tuple(name for name in names if name != outer)


def _read(pieces: Pieces, listed: Sequence[Joined], source: Source, wanted: Wanted) -> Stored:
    """One piece, or several whose snapshots follow one another."""
    if wanted.is_pooled:
        unshifted = source.model_copy(update={"offset": 0.0})
        parts = [
            Part(
                str(piece) if len(listed) > 1 else "",
                partial(_layout, pieces, piece, source, wanted),
                partial(_layout, pieces, piece, unshifted, wanted),
            )
            for piece in listed
        ]
        return pool(parts, wanted.room, source)
    layout = _layout(pieces, listed[0], source, wanted)
    sites = layout.length(SITE)
    if wanted.kind == "covariance":
        blocks = read_covariances(layout, wanted.site_antennas).astype(np.complex128)
        check_no_offset(blocks, source)
        return Stored(blocks, layout.array.precision, sites=sites)
    if layout.length(SNAPSHOT) * layout.length(PATH) > 1:
        raise InputError("it takes one vector for each transmitter. Select one snapshot or path.")
    check_stored(layout.length(TRANSMITTER), sites * layout.length(ANTENNA), 1)
    vectors = layout.arranged(TRANSMITTER, SITE, ANTENNA).astype(np.complex128)
    return Stored(vectors.reshape(len(vectors), 1, -1, 1), 0.0, is_vectors=True, sites=sites)


def _whole(pieces: Pieces, piece: Piece, source: Source) -> Array:
    """The one array that the variables make."""
    arrays = pieces.arrays(piece)
    if source.offset:
        arrays = [shifted(each, source.offset, _has_parts(source)) for each in arrays]
    array = arrays[0]
    if len(arrays) > 1:
        array = paired(array, arrays[1], source.parts or "real-imaginary")
    if not source.shape:
        return array
    first_fastest = source.reshape == "first-fastest" if source.reshape else array.is_matlab
    return reshaped(array, source.shape, first_fastest)


def _layout(pieces: Pieces, piece: Joined, source: Source, wanted: Wanted) -> Layout:
    is_covariance = wanted.kind == "covariance"
    several = () if isinstance(piece, Piece) else piece
    array = _whole(pieces, piece if isinstance(piece, Piece) else piece[0], source)
    given = _within(SITE, array, source) if several else source.axes
    names = given or _guessed(array, wanted, len(several) or 1)
    if several:
        array = stacked(
            [partial(_whole, pieces, each, source) for each in several], list(map(str, several))
        )
        names, given = (SITE, *names), given and (SITE, *given)
    layout = axes.lay_out(array, names, dict(source.select), is_covariance, source.parts)
    axes.review_names(layout, given or (), "unused" if is_covariance else source.flatten)
    if source.conjugate:
        layout = dataclasses.replace(layout, array=conjugated(layout.array))
    if source.flatten == "first-fastest" and not is_covariance:
        layout = dataclasses.replace(layout, first_fastest=True)
    if source.antenna_order and wanted.panel and layout.axes(ANTENNA):
        layout = axes.renumbered(layout, source.antenna_order, wanted.panel, is_covariance)
    return layout


def _guessed(array: Array, wanted: Wanted, sites: int) -> tuple[str, ...]:
    if wanted.kind == "covariance":
        return guesses.covariance_axes(array)
    antennas = wanted.antennas
    if antennas and antennas not in array.shape and antennas % sites == 0:
        antennas //= sites
    guess = guesses.vector_axes if wanted.kind == "line_of_sight" else guesses.snapshot_axes
    return guess(array.shape, antennas)
