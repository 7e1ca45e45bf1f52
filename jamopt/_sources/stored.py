"""What a source comes to once it is read."""

from typing import NamedTuple

import numpy as np

from jamopt._base import linalg
from jamopt._base.types import ComplexArray
from jamopt._sources.source import Source
from jamopt.errors import InputError
from jamopt.scenario import Recording


class Stored(NamedTuple):
    """A source's covariances in diagonal blocks (n, L, m, m), or its vectors (n, 1, M, 1).

    Attributes:
        precision: The relative rounding of the covariances.
        snapshots: From snapshots, each transmitter's count of those that are not zero.
        recordings: From snapshots, each transmitter's recording if one could be kept.
        sites: The length of its axis of sites.
        means: From snapshots, each transmitter's mean vector.
    """

    matrices: ComplexArray
    precision: float
    snapshots: tuple[int, ...] = ()
    recordings: tuple[Recording | None, ...] = ()
    is_vectors: bool = False
    sites: int = 1
    means: tuple[ComplexArray, ...] = ()

    @property
    def antennas(self) -> int:
        return int(self.matrices.shape[1] * self.matrices.shape[2])


def joined(parts: list[Stored]) -> Stored:
    sizes = [part.antennas for part in parts]
    for n, size in enumerate(sizes):
        if size != sizes[0]:
            raise InputError(
                f"entry 1 has {sizes[0]} antennas and entry {n + 1} has {size}. Give all for the "
                "same array."
            )
    if len(parts) == 1:
        return parts[0]
    blocks = [part.matrices for part in parts]
    if len({each.shape[1] for each in blocks}) > 1:
        blocks = [linalg.dense(each)[:, None] for each in blocks]
    return Stored(
        np.concatenate(blocks),
        max(part.precision for part in parts),
        tuple(count for part in parts for count in part.snapshots),
        tuple(recording for part in parts for recording in part.recordings),
        parts[0].is_vectors,
        max(part.sites for part in parts),
        tuple(mean for part in parts for mean in part.means),
    )


def scaled(channels: Stored, source: Source) -> Stored:
    count = len(channels.matrices)
    if len(source.gain_db) not in (1, count):
        raise InputError(
            f"gain_db has {len(source.gain_db)} values for {count} transmitters. Give one, or one "
            "for each."
        )
    if not source.normalize and not any(source.gain_db):
        return channels
    factors = 10 ** (np.broadcast_to(source.gain_db, count) / 10)
    # A zero channel stays zero, and what is not a covariance is left for that check to refuse.
    with np.errstate(all="ignore"):
        if channels.is_vectors:
            gains = np.mean(abs(channels.matrices) ** 2, axis=(1, 2, 3))
            factors = np.sqrt(factors / np.where(source.normalize & (gains > 0), gains, 1))
        elif source.normalize:
            gains = linalg.diagonal(channels.matrices).real.mean(axis=(1, 2))
            factors = factors / np.where((gains > 0) & np.isfinite(gains), gains, 1)
        pairs = zip(channels.recordings, factors.tolist(), strict=False)
        return channels._replace(
            matrices=channels.matrices * factors[:, None, None, None],
            recordings=tuple(None if each is None else each.scaled(gain) for each, gain in pairs),
            means=tuple(map(np.multiply, channels.means, np.sqrt(factors))),
        )
