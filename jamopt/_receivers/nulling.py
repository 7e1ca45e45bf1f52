"""Nulling: the jammers' directions are found anew in each block, on spare pilots or in the data.

Of the jammers it knows only how many directions to null. The levels of an M × n matrix are the
eigenvalues of its sample covariance.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from jamopt._base import linalg
from jamopt._base.linalg import adjoint
from jamopt._base.types import AnyArray, ComplexArray, RealArray
from jamopt._receivers.design import apply
from jamopt._receivers.spares import OnSparePilots, Statistics, edge
from jamopt.errors import InputError, warn
from jamopt.scenario import Powers, Scenario

_ITERATIONS = 2  # a level that matters stands far above the noise's, so few are enough

_Whitener = Callable[[ComplexArray], ComplexArray]


@dataclass(frozen=True, eq=False)
class Nulling(OnSparePilots):
    """A user's distortion lands on the spare pilots too, and must not be taken for a jammer.

    Attributes:
        nulls: The most directions to null.
        leaks: The most distortion on a spare pilot for each unit of energy on each pilot in use.
        pilot_traces: That energy's mean without a jammer, over the noise.
    """

    nulls: int
    leaks: RealArray  # (C,)
    pilot_traces: RealArray  # (C,)

    def __call__(self, pilot: ComplexArray, data: ComplexArray) -> ComplexArray:
        size, length = data.shape[1:]
        if length <= self.nulls:
            raise InputError(
                f"nulling looks for the jammer in the data too, which takes more than {self.nulls} "
                f"samples, not {length}. Give it each block's data whole."
            )
        y, spares = self.projections(pilot)
        U = self._seen_on_spares(y, spares)
        H = self.channels(y, U, _absent(U))
        weights, whiten = self._nulled(H, U)

        # What the pilots' null leaves of a jammer stands out in the whitened data.
        first = _first_products(data, 1)
        levels, _ = _strongest(data, first, whiten)
        missed = np.flatnonzero(levels[:, 0] > size)
        if missed.size:
            # Copying most blocks' data costs more than looking through all of them.
            is_most = missed.size > 0.7 * len(data)
            looked_at = slice(None) if is_most else missed
            _, whiten = self._nulled(H[looked_at], U[looked_at, :0])
            D = data[looked_at]
            first = first[looked_at] if self.nulls == 1 else _first_products(D, self.nulls)
            levels, U = _strongest(D, first, whiten)
            U = _kept(U, levels > 2 * edge(size, length))
            weights[missed] = self._nulled(H[missed], U[missed] if is_most else U)[0]
        return np.asarray(weights[:, : len(self.pilot_indices)].conj() @ data)

    def _seen_on_spares(self, y: ComplexArray, spares: ComplexArray) -> ComplexArray:
        """The directions (N, nulls, M) that stand above noise and distortion; zero for the rest."""
        noise = self.pilot_noise
        D = spares.swapaxes(1, 2)
        first = _first_products(D, self.nulls)
        levels, U = _strongest(D, first, lambda V: V / noise, 2 * _ITERATIONS)
        leaked = np.minimum((abs(y) ** 2 / noise).sum(axis=2), self.pilot_traces) @ self.leaks
        threshold = 2 * edge(y.shape[2], spares.shape[1]) + 4 * leaked
        return _kept(U, levels > threshold[:, None])

    def _nulled(self, H: ComplexArray, U: ComplexArray) -> tuple[ComplexArray, _Whitener]:
        """The combiners, and the inverse of Z + H Hᴴ with infinite noise along U."""
        weights, X = self.joint(H, U, _absent(U))
        return weights, lambda V: apply(self.data_inverse[None], V) - V @ adjoint(weights) @ X


def nulling(scenario: Scenario, powers: Powers, nulls: int) -> Nulling:
    if scenario.hidden == "nothing":
        warn(
            "Public pilots defeat nulling: a jammer copies its target's pilot, and no spare one "
            "shows it. Set block.secret_pilots = true."
        )
    known = Statistics(scenario, powers)
    leaks = known.distortion / np.maximum(known.aimed, 1e-12 * known.distortion + 1e-300)
    energies = linalg.diagonal(known.B).real.reshape(len(known.B), -1)
    traces = (energies / known.fields["pilot_noise"]).sum(axis=1)
    most = (known.is_on * leaks).max(axis=1)
    return Nulling(**known.fields, nulls=nulls, leaks=most, pilot_traces=traces)


def _first_products(D: ComplexArray, count: int) -> ComplexArray:
    """D s for so many fixed random vectors s, as rows (N, count, M)."""
    return np.asarray(D @ _random_vectors(D.shape[2], count)).swapaxes(1, 2)


@lru_cache(maxsize=8)
def _random_vectors(length: int, count: int) -> ComplexArray:
    return np.asarray(np.random.default_rng(0).normal(size=(length, count, 2)) @ [1, 1j])


def _strongest(
    D: ComplexArray, U: ComplexArray, whiten: _Whitener, iterations: int = _ITERATIONS
) -> tuple[RealArray, ComplexArray]:
    """The highest levels (N, count) of the whitened D, and D s for their right singular vectors s.

    Block power iteration from the `_first_products` U reads D a few times, where a full SVD would
    cost M times as much.
    """
    for _ in range(iterations):
        U = (D @ _orthonormal(adjoint(whiten(U).conj() @ D))).swapaxes(1, 2)
    values, mixes = np.linalg.eigh(U.conj() @ whiten(U).swapaxes(1, 2))
    return values / D.shape[2], mixes.swapaxes(1, 2) @ U


def _orthonormal(columns: ComplexArray) -> ComplexArray:
    if columns.shape[2] > 1:
        return np.asarray(np.linalg.qr(columns)[0])
    return np.asarray(columns / np.maximum(np.linalg.norm(columns, axis=1, keepdims=True), 1e-300))


def _kept(U: ComplexArray, is_kept: AnyArray) -> ComplexArray:
    """Unit vectors, and zero for those that are not kept."""
    norms = np.where(is_kept, np.linalg.norm(U, axis=2), np.inf)
    return np.asarray(U / norms[:, :, None])


def _absent(U: ComplexArray) -> RealArray:
    """A one on the diagonal for each zero direction, which keeps a Gram matrix invertible."""
    return np.asarray(np.eye(U.shape[1]) * ~U.any(axis=2, keepdims=True))
