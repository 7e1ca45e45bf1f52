"""Nulling: the jammers' directions are found anew in each block, on spare pilots or in the data.

It uses the statistics of users and interferers. Of the jammers it knows only how many to null.
S⁻ is the inverse of S with infinite noise along the directions U. The levels of an M × n matrix
are its squared singular values over n.
"""

import math
from collections.abc import Callable

import numpy as np

from jamopt._base import linalg
from jamopt._base.linalg import adjoint
from jamopt._base.types import AnyArray, ComplexArray, RealArray
from jamopt._receivers.linear import apply
from jamopt.errors import InputError, plural, warn
from jamopt.scenario import Powers, Scenario

_ITERATIONS = 2  # a level that matters stands far above the noise's, so few are enough


def spare_pilots(scenario: Scenario) -> int:
    """How many pilots no user or interferer sends."""
    return scenario.pilot_length - len(set(scenario.sent_pilots))


def too_few_spares(scenario: Scenario, nulls: int, enough: int) -> InputError:
    return InputError(
        f"nulling needs {plural(nulls, 'spare pilot')}, which no user or interferer sends, and "
        f"there are {spare_pilots(scenario)}. Set block.pilots to {enough} or more."
    )


class Nulling:
    """The detector for these powers. `nulls` is the most directions to null."""

    def __init__(self, scenario: Scenario, powers: Powers, nulls: int | None = None) -> None:
        self._nulls = nulls or scenario.jammer_count
        _check(scenario, self._nulls)
        self._users = scenario.user_count
        table = scenario.transmitters
        rows = len(scenario.sent_pilots)
        p, d = scenario.by_transmitter(powers)[:rows].T
        R, distortion = table.covariance[:rows], table.impairment[:rows] ** 2
        a = scenario.pilot_length * p * (1 - distortion)
        self._used, self._own = np.unique(scenario.sent_pilots, return_inverse=True)
        is_on = self._own == np.arange(len(self._used))[:, None]

        identity = np.eye(R.shape[-1])
        B = identity + np.tensordot(is_on * a + p * distortion, R, 1)
        self._B_inverses = np.linalg.inv(B)
        self._traces = linalg.diagonal(B).real.sum(axis=(1, 2))
        errors = R - a[:, None, None, None] * R @ self._B_inverses[self._own] @ R
        self._Z_inverse = np.linalg.inv(identity + np.tensordot(d, errors, 1))[None]
        self._estimators = np.sqrt(a * d)[:, None, None, None] * R
        # A user's distortion lands on the spare pilots too, and must not be taken for a jammer.
        leaks = distortion / (scenario.pilot_length * np.maximum(1 - distortion, 1e-12))
        self._leaks = (is_on * leaks).max(axis=1)

    def __call__(self, pilot: ComplexArray, data: ComplexArray) -> ComplexArray:
        """Symbol estimates (N, K, L) from pilot blocks (N, M, τ) and data (N, M, L)."""
        projected = np.fft.ifft(pilot, norm="ortho").swapaxes(1, 2)  # the pilots are the DFT's
        y = projected[:, self._used]
        U = self._seen_on_spares(y, np.delete(projected, self._used, axis=1))
        H = self._channels(y, U)
        weights, whiten = self._joint(H, U)

        # What the pilots' null leaves of a jammer stands out in the whitened data.
        size, length = data.shape[1:]
        levels, _ = _strongest(data, 1, whiten)
        missed = np.flatnonzero(levels[:, 0] > size)
        if missed.size:
            _, whiten = self._joint(H[missed], U[missed, :0])
            levels, U = _strongest(data[missed], self._nulls, whiten)
            U = _kept(U, levels > 2 * _edge(size, length))
            weights[missed] = self._joint(H[missed], U)[0]
        return np.asarray(weights[:, : self._users].conj() @ data)

    def _seen_on_spares(self, y: ComplexArray, spares: ComplexArray) -> ComplexArray:
        """The directions (N, nulls, M) that stand above noise and distortion; zero for the rest."""
        levels, U = _strongest(spares.swapaxes(1, 2), self._nulls, iterations=2 * _ITERATIONS)
        leaked = np.minimum((abs(y) ** 2).sum(axis=2), self._traces) @ self._leaks
        threshold = 2 * _edge(y.shape[2], spares.shape[1]) + 4 * leaked
        return _kept(U, levels > threshold[:, None])

    def _channels(self, y: ComplexArray, U: ComplexArray) -> ComplexArray:
        """√d_i ĥ_i = √(a_i d_i) R_i B_c⁻ y_c of users and interferers: (N, n, M)."""
        whitened = apply(self._B_inverses, y)
        for c, inverse in enumerate(self._B_inverses):
            V = apply(inverse[None], U)
            gram = U.conj() @ V.swapaxes(1, 2) + _absent(U)
            along = np.linalg.solve(gram, V.conj() @ y[:, c, :, None])
            whitened[:, c] -= (along * V).sum(axis=1)
        return apply(self._estimators, whitened[:, self._own])

    def _joint(self, H: ComplexArray, U: ComplexArray) -> tuple[ComplexArray, "_Whitener"]:
        """The MMSE combiners of H's and U's symbols, with infinite power in the latter.

        The same matrix gives (Z + H Hᴴ)⁻ by Woodbury's identity, which is the second result.
        """
        G = np.concatenate([H, U], axis=1)
        X = apply(self._Z_inverse, G)
        gram = G @ adjoint(X)
        count = H.shape[1]
        gram[:, :count, :count] += np.eye(count)
        gram[:, count:, count:] += _absent(U)
        weights = np.linalg.inv(gram) @ X
        return weights, lambda V: apply(self._Z_inverse, V) - V @ adjoint(weights) @ X


_Whitener = Callable[[ComplexArray], ComplexArray]


def _check(scenario: Scenario, nulls: int) -> None:
    if (missing := nulls - spare_pilots(scenario)) > 0:
        raise too_few_spares(scenario, nulls, scenario.pilot_length + missing)
    if nulls >= min(scenario.antennas, scenario.block_length - scenario.pilot_length):
        raise InputError(
            f"nulling would leave nothing of the signal after {plural(nulls, 'null')}. Lower "
            "receiver.nulls, or use more antennas and data samples than that."
        )
    if not scenario.secret_pilots:
        warn(
            "Public pilots defeat nulling: a jammer copies its target's pilot, and no spare one "
            "shows it. Set block.secret_pilots = true."
        )


def _strongest(
    D: ComplexArray, count: int, whiten: _Whitener = np.asarray, iterations: int = _ITERATIONS
) -> tuple[RealArray, ComplexArray]:
    """The highest levels (N, count) of the whitened D, and D s for their right singular vectors s.

    Block power iteration reads D a few times, where a full SVD would cost M times as much.
    """
    length = D.shape[2]
    s = np.random.default_rng(0).normal(size=(length, count, 2)) @ [1, 1j]
    for _ in range(iterations):
        s = np.linalg.qr(adjoint(whiten((D @ s).swapaxes(1, 2)).conj() @ D))[0]
    U = (D @ s).swapaxes(1, 2)
    values, mixes = np.linalg.eigh(U.conj() @ whiten(U).swapaxes(1, 2))
    return values / length, mixes.swapaxes(1, 2) @ U


def _kept(U: ComplexArray, is_kept: AnyArray) -> ComplexArray:
    """Unit vectors, and zero for those that are not kept."""
    norms = np.where(is_kept, np.linalg.norm(U, axis=2), np.inf)
    return np.asarray(U / norms[:, :, None])


def _absent(U: ComplexArray) -> RealArray:
    """A one on the diagonal for each zero direction, which keeps a Gram matrix invertible."""
    return np.asarray(np.eye(U.shape[1]) * ~U.any(axis=2, keepdims=True))


def _edge(rows: int, columns: int) -> float:
    """The level that noise alone stays under."""
    return (1 + math.sqrt(rows / columns)) ** 2
