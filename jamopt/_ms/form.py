"""The one general form of user k's SINR, the paper's (12) and (34).

    B = N + Σ e_i R_i        Q = N + Σ d_i R_i
    ρ(A) = s |tr(Aᴴ R_k)|² / (tr(Aᴴ Q A B) + Σ w_i |tr(Aᴴ R_i)|² - Σ e_i d_i |m_ilᴴ A m_il|²)

The noise N, e_i and d_i are linear in the sides' energy shares of their phase. s and w_i are linear
in those of both phases. `shares[side, phase]` holds them.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from jamopt._base import linalg
from jamopt._base.limits import check_memory
from jamopt._base.types import ComplexArray, RealArray
from jamopt._ms.rounding import EPSILON, NEGLIGIBLE, extremes, factorised
from jamopt.scenario import DATA, PILOT, SIDES, SIGNAL, Transmitters


class Weights:
    """Numbers that are linear in both phases' shares: `full[pilot's side, data's side, n]`."""

    def __init__(self, full: RealArray) -> None:
        self.full = full

    def at(self, shares: RealArray) -> RealArray:
        """(..., n), from the shares (..., 3, 2)."""
        both = shares[..., :, None, PILOT] * shares[..., None, :, DATA]
        return np.asarray(both.reshape(*both.shape[:-2], 9) @ self.full.reshape(9, -1))

    def slopes(self, shares: RealArray) -> RealArray:
        """Their derivatives in the two players' shares: [side, phase, n]."""
        slopes = np.empty((2, 2, self.full.shape[2]))
        slopes[:, PILOT] = shares[:, DATA] @ self.full[:2]
        slopes[:, DATA] = shares[:, PILOT] @ self.full.swapaxes(0, 1)[:2]
        return slopes


class Received:
    """B or Q, the covariance of what is received in one phase: Σ shares[side] parts[side]."""

    def __init__(self, table: Transmitters, phase: int, levels: RealArray) -> None:
        """`levels` has the e_i or the d_i, by part."""
        rows = np.flatnonzero(levels.any(axis=0))
        by_side = (levels[:, rows] * (table.part_sides[:, rows] == SIDES[:, None, None])).sum(1)
        noise = table.noise_by_side[phase]
        self.parts = linalg.combination(by_side, selected(table.covariance, rows))
        linalg.diagonal(self.parts)[...] += noise
        self.traces = by_side @ table.largest_traces[rows] + noise.max(axis=(1, 2))

    def at(self, shares: RealArray) -> ComplexArray:
        return linalg.combination(shares, self.parts)


class ReceivedData(Received):
    """Q. It is the same for all users, so they share its last factor."""

    def __init__(self, table: Transmitters) -> None:
        super().__init__(table, DATA, table.data_parts)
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
        energies: The e_i of `rows` at full power, likewise: (3, n).
        weights: The w_i of `rows`.
        steady_weights: The e_i d_i of `steady`.
    """

    def __init__(self, table: Transmitters, user: int, Q: ReceivedData | None = None) -> None:
        self.table, self.user = table, user
        pilot = table.pilot_parts(user)
        self.B, self.Q = Received(table, PILOT, pilot), Q or ReceivedData(table)
        has_weight = pilot.any(axis=0) & (table.data_power > 0)
        has_weight[user] = True
        self.rows = has_weight.nonzero()[0]
        self.own = int(self.rows.searchsorted(user))

        on_side = table.part_sides[:, self.rows] == SIDES[:, None, None]
        e, d = pilot[:, self.rows] * on_side, table.data_parts[:, self.rows] * on_side
        self.signal = e[:, SIGNAL, self.own] * d[:, SIGNAL, self.own]
        self.energies = e.sum(axis=1)
        both = self.energies[:, None] * d.sum(axis=1)
        seen = table.has_steady[self.rows]
        self._steady_rows = self.rows[seen]
        self.steady_weights = Weights(both[..., seen].repeat(table.channels.steady.shape[2], 2))
        self.steady_count = self.steady_weights.full.shape[2] * table.covariance.shape[1]

        # The user's own weight is e_kk d_k - s_k, written without the subtraction.
        own = e[:, None, :, None, self.own] * d[None, :, None, :, self.own]
        own[..., SIGNAL, SIGNAL] = 0
        both[..., self.own] = own.sum(axis=(2, 3))
        self.weights = Weights(both)

    @property
    def terms(self) -> ComplexArray:
        """The R_i of `rows`."""
        return selected(self.table.covariance, self.rows)

    @property
    def steady(self) -> ComplexArray:
        """The steady vectors among those rows, block by block: (L, n', m)."""
        return by_block(self.table.channels.steady[self._steady_rows])

    def signed_terms(self) -> tuple[ComplexArray, Weights]:
        """`terms` and then each m_il m_ilᴴ, with their weights, which are negative for the latter.

        They take memory with the square of the sites, so this is for a few steady vectors.
        """
        if not self.steady_count:
            return self.terms, self.weights
        steady = self.steady
        blocks, count, size = steady.shape
        check_memory(16 * count * (blocks * size) ** 2, "The lines of sight", "Use fewer sites")
        outer = np.einsum("lk,lna,lnb->lnkab", np.eye(blocks), steady, steady.conj())
        terms = np.concatenate([self.terms, outer.reshape(-1, blocks, size, size)])
        negative = -np.tile(self.steady_weights.full, blocks)
        return terms, Weights(np.concatenate([self.weights.full, negative], axis=2))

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
