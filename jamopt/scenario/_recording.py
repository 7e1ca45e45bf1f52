"""What is kept of one transmitter's snapshots, in memory that does not grow with their number."""

import dataclasses
import hashlib
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg.blas import zherk

from jamopt._base import checks, linalg
from jamopt._base.types import AnyArray, ComplexArray
from jamopt.errors import InputError

RUNS = 5
_MARKS = 8
MOST_KEPT = 20_000
EVERY_RUN = tuple(range(RUNS))


@dataclass(frozen=True, eq=False)
class Recording:
    """Snapshots in five runs: all second moments, and an even subset for the fourth.

    Attributes:
        edges: Where each run begins, and the last ends: (6,).
        sums: The upper triangle of Σ h hᴴ over each run, (5, M, M).
        kept: Every `stride`-th snapshot, (n, M).
        gain: A factor on their power.
        is_fitted: Whether the model takes a steady part from them.
    """

    edges: NDArray[np.int_]
    sums: ComplexArray
    kept: ComplexArray
    stride: int
    gain: float = 1.0
    is_fitted: bool = False

    @classmethod
    def of(cls, snapshots: ArrayLike, *, fit: bool = False) -> "Recording":
        """From channel vectors (N, M) over the noise, in the order of their recording."""
        h = checks.numeric("snapshots", snapshots)
        if h.ndim != 2 or not h.size or not np.isfinite(h).all():
            raise InputError(f"snapshots must be finite and of the shape (N, M), not {h.shape}.")
        recording = cls.empty(*h.shape)
        recording.take(np.arange(len(h)), h)
        return dataclasses.replace(recording, is_fitted=fit)

    @classmethod
    def empty(cls, count: int, antennas: int) -> "Recording":
        """Room for `take` to fill."""
        lengths = [count // RUNS + (run < count % RUNS) for run in EVERY_RUN]
        # A stride that shares a factor with an axis would always pick the same subcarriers.
        strides = itertools.count(math.ceil(count / MOST_KEPT))
        stride = next(n for n in strides if math.gcd(n, count) == 1)
        sums = np.zeros((RUNS, antennas, antennas), np.complex128)
        kept = np.zeros((math.ceil(count / stride), antennas), np.complex128)
        return cls(np.cumsum([0, *lengths]), sums, kept, stride)

    @staticmethod
    def size_of(count: int, antennas: int) -> int:
        """The most bytes that it takes."""
        return 16 * antennas * (RUNS * antennas + min(count, MOST_KEPT))

    def take(self, numbers: AnyArray, snapshots: AnyArray) -> None:
        """Take in the snapshots with these rising numbers."""
        cuts = np.searchsorted(numbers, self.edges[1:-1])
        for total, part in zip(self.sums, np.split(snapshots, cuts), strict=True):
            if len(part):
                total += zherk(1.0, part.T)
        chosen = numbers % self.stride == 0
        self.kept[numbers[chosen] // self.stride] = snapshots[chosen]

    def __len__(self) -> int:
        return int(self.edges[-1])

    def scaled(self, gain: float) -> "Recording":
        return dataclasses.replace(self, gain=self.gain * gain)

    def covariance(self, runs: Sequence[int] = EVERY_RUN) -> ComplexArray:
        """R̂ over these runs."""
        count = np.diff(self.edges)[list(runs)].sum()
        return from_triangle(self.sums[list(runs)].sum(axis=0) / count * self.gain)

    def snapshots(self, runs: Sequence[int] = EVERY_RUN) -> ComplexArray:
        parts = np.split(self.kept, -(-self.edges[1:-1] // self.stride))
        return np.concatenate([parts[run] for run in runs]) * math.sqrt(self.gain)

    def model(
        self, runs: Sequence[int] = EVERY_RUN, sites: int = 1
    ) -> tuple[ComplexArray, ComplexArray]:
        """The scattered covariance and the line of sight. Each site gets a fit of its own.

        With u the strongest eigenvector and p = |uᴴ h|², |m|⁴ = 2 mean(p)² - mean(p²).
        """
        R = self.covariance(runs)
        if not self.is_fitted:
            return R, np.zeros(len(R), np.complex128)
        R = linalg.cut(R, len(R) // sites)
        h = self.snapshots(runs)
        values, vectors = (part[..., -1] for part in linalg.eigh(R))
        p = abs(np.einsum("la,nla->ln", vectors.conj(), h.reshape(len(h), sites, -1))) ** 2
        p /= np.maximum(p.mean(axis=1, keepdims=True), 1e-300)
        steady_share = np.sqrt(np.clip(2 - (p**2).mean(axis=1), 0, 1))
        m = vectors * np.sqrt(np.maximum(values, 0) * steady_share)[:, None]
        return linalg.dense(R - m[:, :, None] * m[:, None].conj()), m.ravel()

    @property
    def marks(self) -> frozenset[int]:
        """Checksums of some snapshots, by which a receiver knows what it was designed on.

        They are the least of all kept snapshots' checksums, so a large part shares some.
        """
        heard = self.kept[self.kept.any(axis=1)]
        digests = (hashlib.blake2b(h.tobytes(), digest_size=6).digest() for h in heard)
        return frozenset(sorted(int.from_bytes(digest) for digest in digests)[:_MARKS])


def from_triangle(upper: ComplexArray) -> ComplexArray:
    return np.asarray(upper + linalg.adjoint(np.triu(upper, 1)))
