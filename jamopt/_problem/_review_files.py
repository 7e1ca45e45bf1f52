"""Warnings about channels from files that would give too high a rate."""

import numpy as np

from jamopt._base import linalg
from jamopt._base.types import AnyArray
from jamopt._problem._data import Data
from jamopt._problem._keys import named_sources
from jamopt._problem._schema import Settings
from jamopt.errors import warn

_ALIKE = 1e-5  # by which the coherence of a copy lies under 1, after rounding
_MOST_NAMED = 6


def review_copied_antennas(settings: Settings, data: Data) -> None:
    """Warn of antennas that hear every transmitter as another does, up to one factor."""
    keys = [
        f"{name}.{form}"
        for name in settings.groups
        for form in ("covariance", "covariances", "snapshots")
    ]
    stored = [data.channels[key] for key in keys if key in data.channels]
    if not stored:
        return
    size = min(each.matrices.shape[2] for each in stored)
    total, is_fading = np.zeros((data.antennas // size, size, size), np.complex128), False
    with np.errstate(all="ignore"):  # what is no covariance is refused by name later
        for R in (R for each in stored for R in each.matrices):
            blocks = linalg.cut(R, size).reshape(total.shape)
            traces = linalg.diagonal(blocks).real.sum(axis=1)[:, None, None]
            blocks = blocks / np.where(traces > 0, traces, np.inf)
            total += blocks
            purities = np.sum(abs(blocks) ** 2, axis=(1, 2))
            is_fading |= bool(np.any((purities > 0) & (purities < 1 - 100 * _ALIKE)))
        amplitudes = np.sqrt(linalg.diagonal(total).real)
        is_alike = abs(total) / amplitudes[:, :, None] / amplitudes[:, None] > 1 - _ALIKE
    # Plane waves alone look alike on any two antennas that their phases happen to suit.
    is_recorded = sum(count > size for each in stored for count in each.snapshots) > 1
    if (is_fading or is_recorded) and (copies := _copies(is_alike)):
        named = ", ".join(copies[:_MOST_NAMED]) + (", …" if copies[_MOST_NAMED:] else "")
        warn(
            f"Some antennas are copies of others, up to a factor: {named}. A copy shares its "
            "original's noise, and here it counts as array gain, so the SE is too high. Keep the "
            'real ones, as in select = { antenna = "1..3" }.'
        )


def _copies(is_alike: AnyArray) -> list[str]:
    """Like "4 of 1", counted from 1, from which antennas are alike in each block (L, m, m)."""
    size = is_alike.shape[1]
    earlier = np.tril(is_alike, -1)
    return [
        f"{block * size + n + 1} of {block * size + earlier[block, n].argmax() + 1}"
        for block, n in np.argwhere(earlier.any(axis=2))
    ]


def review_pooled_axes(settings: Settings) -> None:
    """Warn where snapshots change over a block's grid, and the block is taken as constant."""
    for each in named_sources(settings):
        single = {
            name
            for name, spans in each.source.select
            if len(spans) == 1 and spans[0].first == spans[0].last
        }
        pooled = [
            name
            for name in ("subcarrier", "symbol")
            if name in (each.source.axes or ()) and name not in single
        ]
        if pooled and each.reads == "snapshots":
            warn(
                f"{each.name} has a {' and a '.join(pooled)} axis, and each of its snapshots is "
                "taken for a whole, constant block. Under spreading a channel that changes within "
                "a block costs much, so set channel.delay_spread_ns and users.speed_kmh."
            )
            return
