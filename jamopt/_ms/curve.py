"""ρ* along a whole line of one player's share, at O(M²) a point."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy.linalg.blas import dgemm

from jamopt._base.linalg import turned
from jamopt._base.progress import report
from jamopt._base.types import ComplexArray, RealArray
from jamopt._ms.form import Form, Weights
from jamopt._ms.point import evaluate
from jamopt._ms.rounding import EPSILON, factorised, review_rounding
from jamopt.scenario import JAMMERS, USERS, energy_shares

_SHORTEST_CURVE = 8  # two eigendecompositions cost about this many points
_MOST_STEADY = 24  # each is a term of its own here, so with more a point is cheaper alone
_CHUNK = 2**14  # entries of the work arrays, so that they stay in the cache


@dataclass(frozen=True)
class Line:
    """Bases in which B and Q stay diagonal while one side moves its energy.

    At that side's share x, B = diag(1 + x b) and Q = diag(1 + (1 - x) c), each (L, m). `terms`
    holds the form's signed terms in these bases, with Q's index first.
    """

    b: RealArray
    c: RealArray
    terms: ComplexArray
    weights: Weights

    @classmethod
    def through(cls, form: Form, shares: RealArray, side: int) -> "Line":
        others = shares.copy()
        others[side] = 0
        B, Q = form.covariances(others)
        b, T_B = factorised(B).diagonalise(form.B.parts[side])
        c, T_Q = factorised(Q).diagonalise(form.Q.parts[side])
        terms, weights = form.signed_terms()
        return cls(b, c, np.array([turned(T_Q, R, T_B) for R in terms]), weights)

    def rounding(self, x: RealArray) -> float:
        """The relative error that the eigenvalues bring, along these shares."""
        pairs = ((x.max(), self.b), (1 - x.min(), self.c))
        return EPSILON * max(float((1 + y * e.max()) / (1 + y * e.min())) for y, e in pairs)

    def grams(self, x: RealArray) -> ComplexArray:
        """The inner products of the whitened terms at n shares: (n, terms, terms)."""
        count = len(self.terms)
        grams = np.empty((len(x), count, count), np.complex128)
        by_B, by_Q = _inverse_diagonals(x, self.b), _inverse_diagonals(1 - x, self.c)

        def weighted_sums(entries: RealArray) -> RealArray:
            rows = by_Q @ entries if len(by_Q) > 1 else dgemm(1.0, entries[0].T, by_Q[0].T).T[None]
            return np.asarray(np.einsum("lnj,lnj->n", rows, by_B))

        for i, j in combinations_with_replacement(range(count), 2):
            entries = self.terms[i].conj() * self.terms[j]
            grams[:, i, j] = weighted_sums(entries.real)
            if i != j:
                grams[:, i, j] += 1j * weighted_sums(entries.imag)
                grams[:, j, i] = grams[:, i, j].conj()
        return grams


def sinr_at_shares(form: Form, phi: RealArray, zeta: RealArray) -> RealArray:
    """ρ* at the pairs (phi[n], zeta[n]). Pairs that share a coordinate are solved as a curve."""
    side = JAMMERS if len(np.unique(phi)) <= len(np.unique(zeta)) else USERS
    held, moving = (phi, zeta) if side == JAMMERS else (zeta, phi)
    order = np.lexsort((moving, held))
    sinr = np.empty(len(order))
    floor = 0.0
    done = 0
    for line in np.split(order, np.flatnonzero(np.diff(held[order])) + 1) if len(order) else []:
        # A condition number is quasiconvex along a line, so it peaks at an end.
        ends = (energy_shares(phi[end], zeta[end]) for end in {line[0], line[-1]})
        line_floor = max(map(form.rounding_floor, ends))
        report("Points", done := done + len(line), len(order))
        sinr[line] = _curve(form, phi[line], zeta[line], side, line_floor)
        floor = max(floor, line_floor)
    review_rounding(floor)
    return sinr


def _curve(form: Form, phi: RealArray, zeta: RealArray, side: int, floor: float) -> RealArray:
    x = zeta if side == JAMMERS else phi
    if len(x) >= _SHORTEST_CURVE and form.steady_count <= _MOST_STEADY:
        line = Line.through(form, energy_shares(phi[0], zeta[0]), side)
        # The pencil can be worse conditioned than B and Q themselves; then it is not used.
        if line.rounding(x) <= max(10 * floor, 1e-12):
            ones = np.ones(len(x))
            shares = np.transpose([[phi, zeta, ones], [1 - phi, 1 - zeta, ones]])
            step = max(_CHUNK // max(line.b.size, len(line.terms) ** 2), 64)
            parts = [slice(start, start + step) for start in range(0, len(x), step)]
            f = [_ridge(line.grams(x[n]), line.weights.at(shares[n]), form.own) for n in parts]
            return np.asarray(shares.prod(axis=2) @ form.signal * np.concatenate(f))
    return np.array([evaluate(form, each).sinr for each in map(energy_shares, phi, zeta)])


def _ridge(grams: ComplexArray, weights: RealArray, own: int) -> RealArray:
    """f from the Gram matrices, by Sherman and Morrison's formula for one term after another.

    Each w_i ‖W_i‖² is at most M, so the subtraction costs at most that factor in accuracy.
    """
    for i, w in enumerate(weights.T):
        if w.any():
            column = grams[:, :, i]
            scaled = column * (w / (1 + w * column[:, i].real))[:, None]
            grams -= scaled[:, :, None] * column[:, None, :].conj()
    return grams[:, own, own].real


def _inverse_diagonals(x: RealArray, values: RealArray) -> RealArray:
    """1 / (1 + x · value) as (L, n, m), in place: new pages cost more than the arithmetic."""
    entries = x[:, None] * values[:, None, :]
    entries += 1
    return np.asarray(np.reciprocal(entries, out=entries))
