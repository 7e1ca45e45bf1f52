"""Stored covariances: whole matrices, one block for each site, or one gain for each site."""

import math

import numpy as np

from jamopt._base import linalg
from jamopt._base.covariance import is_hermitian
from jamopt._base.limits import check_memory, check_stored
from jamopt._base.types import AnyArray
from jamopt._sources.axes import ANTENNA, PATH, SITE, TRANSMITTER, Layout
from jamopt._sources.source import Source
from jamopt.errors import InputError


def read_covariances(layout: Layout, site_antennas: int = 1) -> AnyArray:
    """The selected blocks, with any paths added: (n, L, m, m)."""
    count, sites = layout.length(TRANSMITTER), layout.length(SITE)
    are_gains = not layout.axes(ANTENNA)
    size = site_antennas if are_gains else math.isqrt(layout.length(ANTENNA))
    check_stored(count, sites * size, size)
    check_memory(16 * math.prod(map(len, layout.indices)), "These matrices", "Select fewer paths")
    paths = layout.arranged(TRANSMITTER, PATH, SITE, ANTENNA)
    values = np.asarray(paths[:, 0] if paths.shape[1] == 1 else paths.sum(axis=1))
    if not are_gains:
        return values.reshape(count, sites, size, size)
    if np.any(values.imag) or np.any(values.real < 0):
        raise InputError(
            "with a site axis and no antenna axis the numbers are linear gains, and some are "
            "negative or complex. From decibels, save 10.^(x / 10)."
        )
    return np.asarray(values[..., None] * np.eye(size))


def offset_in(matrix: AnyArray) -> float:
    """The constant in both parts of every entry that alone keeps it from being Hermitian, or 0."""
    offset = float(linalg.diagonal(matrix).imag.mean())
    if not offset or is_hermitian(matrix):
        return 0.0
    return offset if is_hermitian(matrix - offset * (1 + 1j)) else 0.0


def check_no_offset(blocks: AnyArray, source: Source) -> None:
    if offset := offset_in(blocks[0, 0]):
        stored = source.offset + (-offset if source.conjugate else offset)
        raise InputError(
            "the covariance is Hermitian but for a constant in every number. If it is stored "
            f"around an offset, set offset = {stored:.6g}."
        )
