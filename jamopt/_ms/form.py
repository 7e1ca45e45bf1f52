"""The one general form of user k's SINR, the paper's (12) and (34).

    B = I + Σ e_i R_i        Q = I + Σ d_i R_i
    ρ(A) = s |tr(Aᴴ R_k)|² / (tr(Aᴴ Q A B) + Σ w_i |tr(Aᴴ R_i)|² - Σ e_i d_i |m_ilᴴ A m_il|²)

Each of e_i and d_i is its full value times one energy share, and s and w_i times one of each
phase. `shares[side, phase]` holds those.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from jamopt._base import linalg
from jamopt._base.limits import check_memory
from jamopt._base.types import ComplexArray, RealArray
from jamopt._ms.rounding import EPSILON, NEGLIGIBLE, extremes, factorised
from jamopt.scenario import DATA, FIXED, PILOT, Transmitters

_SIDES = np.arange(3)[:, None]


class Received:
    """B or Q, the covariance of what is received in one phase: Σ shares[side] parts[side]."""

    def __init__(self, table: Transmitters, levels: RealArray) -> None:
        rows = levels.nonzero()[0]
        by_side = levels[rows] * (table.side[rows] == _SIDES)
        self.parts = linalg.combination(by_side, selected(table.covariance, rows))
        linalg.diagonal(self.parts[FIXED])[...] += 1
        self.traces = by_side @ table.largest_traces[rows]
        self.traces[FIXED] += 1

    def at(self, shares: RealArray) -> ComplexArray:
        return linalg.combination(shares, self.parts)


class ReceivedData(Received):
    """Q. It is the same for all users, so they share its last factor."""

    def __init__(self, table: Transmitters) -> None:
        super().__init__(table, table.full_power[:, DATA])
        self._last: tuple[list[float], linalg.Cholesky] | None = None

    def factor(self, shares: RealArray) -> linalg.Cholesky:
        if self._last is None or self._last[0] != shares.tolist():
            self._last = shares.tolist(), factorised(self.at(shares))
        return self._last[1]


class Form:
    """One user's SINR as a function of the energy shares.

    Attributes:
        rows: The transmitters with a weight w_i, and the user itself, which is `rows[own]`.
        signal: s at full power, in the place of the user's side: (3,).
        energies, weights: The e_i and w_i of `rows` at full power, likewise: (3, n).
        steady_weights: The e_i d_i of `steady` at full power: (3, n').
    """

    def __init__(self, table: Transmitters, user: int, Q: ReceivedData | None = None) -> None:
        self.table, self.user = table, user
        energies, (signal, weights) = table.pilot_energy(user), table.weights(user)
        self.B, self.Q = Received(table, energies), Q or ReceivedData(table)
        self.rows = ((weights > 0) | (np.arange(len(weights)) == user)).nonzero()[0]
        self.own = int(self.rows.searchsorted(user))
        self.signal = signal * (_SIDES[:, 0] == table.side[user])
        on_side = table.side[self.rows] == _SIDES
        self.energies, self.weights = energies[self.rows] * on_side, weights[self.rows] * on_side
        seen = table.has_steady[self.rows]
        self._steady_rows = self.rows[seen]
        both = self.energies * table.full_power[self.rows, DATA]
        self.steady_weights = both[:, seen].repeat(table.channels.steady.shape[2], axis=1)
        self.steady_count = self.steady_weights.shape[1] * table.covariance.shape[1]

    @property
    def terms(self) -> ComplexArray:
        """The R_i of `rows`."""
        return selected(self.table.covariance, self.rows)

    @property
    def steady(self) -> ComplexArray:
        """The steady vectors among those rows, block by block: (L, n', m)."""
        return by_block(self.table.channels.steady[self._steady_rows])

    def signed_terms(self) -> tuple[ComplexArray, RealArray]:
        """`terms` and then each m_il m_ilᴴ, with their weights (3, n), negative for the latter.

        They take memory with the square of the sites, so this is for a few steady vectors.
        """
        if not self.steady_count:
            return self.terms, self.weights
        steady = self.steady
        blocks, count, size = steady.shape
        check_memory(16 * count * (blocks * size) ** 2, "The steady paths", "Use fewer sites")
        outer = np.einsum("lk,lna,lnb->lnkab", np.eye(blocks), steady, steady.conj())
        terms = np.concatenate([self.terms, outer.reshape(-1, blocks, size, size)])
        return terms, np.hstack([self.weights, -np.tile(self.steady_weights, blocks)])

    @property
    def is_zero(self) -> bool:
        """Whether the SINR is 0 at all shares."""
        return not (self.signal.any() and self.table.covariance[self.user].any())

    def covariances(self, shares: RealArray) -> tuple[ComplexArray, ComplexArray]:
        """B and Q."""
        return self.B.at(shares[:, PILOT]), self.Q.at(shares[:, DATA])

    def largest_trace(self, shares: RealArray) -> float:
        """A bound on cond B and cond Q that costs nothing, as no eigenvalue is below 1."""
        return float(max(self.B.traces @ shares[:, PILOT], self.Q.traces @ shares[:, DATA]))

    def rounding_floor(self, shares: RealArray) -> float:
        """1e-16 · max(cond B, cond Q), or a bound on it where that bound is negligible.

        A steady term cancels all but 1 / min(‖B‖, ‖Q‖) of its part of Bᵀ ⊗ Q, so that counts too.
        """
        bound = EPSILON * self.largest_trace(shares)
        if bound <= NEGLIGIBLE:
            return bound
        least, most = np.array([extremes(S) for S in self.covariances(shares)]).T
        return EPSILON * float(max(*(most / least), most.min() if self.steady_count else 0))


def by_block(steady: ComplexArray) -> ComplexArray:
    """Some transmitters' steady vectors, from (n, L, V, m) to (L, n V, m)."""
    count, blocks, vectors, size = steady.shape
    return steady.swapaxes(0, 1).reshape(blocks, count * vectors, size)


def forms(table: Transmitters, users: Iterable[int] | None = None) -> Iterator[Form]:
    """The forms of these users, or of all, one at a time."""
    Q = ReceivedData(table)
    return (Form(table, k, Q) for k in (range(table.user_count) if users is None else users))


def selected(stack: ComplexArray, rows: np.ndarray) -> ComplexArray:
    """`stack[rows]` for rising rows, with no copy if they are neighbours."""
    is_run = len(rows) and rows[-1] - rows[0] == len(rows) - 1
    return stack[rows[0] : rows[-1] + 1] if is_run else stack[rows]
