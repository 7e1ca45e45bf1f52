"""ρ* along a whole line of one player's share, at O(M²) a point."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy.linalg.blas import dgemm, zgemm, ztrsm
from scipy.linalg.lapack import zheevd, zhegst

from jamopt._types import ComplexArray, RealArray
from jamopt.ms._form import Form
from jamopt.ms._point import Point
from jamopt.ms._rounding import EPSILON, cholesky, review

USERS, JAMMER = 0, 1

_SHORTEST_CURVE = 8  # two eigendecompositions cost about this many points
_CHUNK = 2**14  # entries of the work arrays, so that they stay in the cache


@dataclass(frozen=True)
class Line:
    """Bases in which B and Q stay diagonal while one player moves its energy.

    At that player's pilot level p and data level d, B = diag(1 + p b) and Q = diag(1 + d c).
    `terms` holds the form's covariances in these bases, with Q's index first.
    """

    b: RealArray
    c: RealArray
    terms: ComplexArray

    @classmethod
    def through(cls, form: Form, levels: RealArray, player: int) -> "Line":
        fixed = levels.copy()
        fixed[2 * player : 2 * player + 2] = 0
        B, Q = form.covariances(fixed)
        b, T_B = _diagonalise(form.slopes[2 * player], B)
        c, T_Q = _diagonalise(form.slopes[2 * player + 1], Q)
        terms = [zgemm(1.0, zgemm(1.0, T_Q, R, trans_a=2), T_B) for R in form.terms]
        return cls(b, c, np.array(terms))

    def rounding(self, pilot: float, data: float) -> float:
        """The relative error that the eigenvalues bring, up to these levels."""
        pairs = ((pilot, self.b), (data, self.c))
        return EPSILON * max(float((1 + x * e[-1]) / (1 + x * e[0])) for x, e in pairs)

    def grams(self, pilot: RealArray, data: RealArray) -> ComplexArray:
        """The inner products of the whitened terms at n points: (n, terms, terms)."""
        count = len(self.terms)
        grams = np.empty((len(pilot), count, count), np.complex128)
        by_B, by_Q = _inverse_diagonals(pilot, self.b), _inverse_diagonals(data, self.c)

        def weighted_sums(entries: RealArray) -> RealArray:
            return np.asarray(np.einsum("jn,jn->n", dgemm(1.0, entries.T, by_Q.T), by_B.T))

        for i, j in combinations_with_replacement(range(count), 2):
            product = self.terms[i].conj() * self.terms[j]
            grams[:, i, j] = weighted_sums(product.real)
            if i != j:
                grams[:, i, j] += 1j * weighted_sums(product.imag)
                grams[:, j, i] = grams[:, i, j].conj()
        return grams


def sinr_at_shares(form: Form, phi: RealArray, zeta: RealArray) -> RealArray:
    """ρ* at the pairs (phi[n], zeta[n]). Pairs that share a coordinate are solved as a curve."""
    levels = form.scenario._full_powers * np.stack([phi, 1 - phi, zeta, 1 - zeta], axis=-1)
    player = JAMMER if len(np.unique(phi)) <= len(np.unique(zeta)) else USERS
    held, moving = (phi, zeta) if player == JAMMER else (zeta, phi)
    order = np.lexsort((moving, held))
    sinr, floor = np.empty(len(order)), 0.0
    for line in np.split(order, np.flatnonzero(np.diff(held[order])) + 1) if len(order) else []:
        # A condition number is quasiconvex along a line, so it peaks at an end.
        line_floor = max(form.rounding_floor(levels[end]) for end in {line[0], line[-1]})
        sinr[line] = _curve(form, levels[line], player, line_floor)
        floor = max(floor, line_floor)
    review(floor)
    return sinr


def _curve(form: Form, levels: RealArray, player: int, floor: float) -> RealArray:
    if len(levels) >= _SHORTEST_CURVE:
        pilot, data = levels[:, 2 * player], levels[:, 2 * player + 1]
        line = Line.through(form, levels[0], player)
        # The pencil can be worse conditioned than B and Q themselves; then it is not used.
        if line.rounding(pilot.max(), data.max()) <= max(10 * floor, 1e-12):
            step = max(_CHUNK // max(len(line.b), len(line.terms) ** 2), 64)
            parts = [slice(start, start + step) for start in range(0, len(levels), step)]
            return np.concatenate(
                [_ridge(form, levels[part], line.grams(pilot[part], data[part])) for part in parts]
            )
    return np.array([Point(form, point).sinr for point in levels])


def _ridge(form: Form, levels: RealArray, grams: ComplexArray) -> RealArray:
    """s f from the Gram matrices, by eliminating one coherent term after another.

    Each w_i ‖W_i‖² is at most M, so the subtraction costs at most that factor in accuracy.
    """
    weights = form.term_weights(levels)
    for last in reversed(range(len(form.terms))):
        column, w = grams[:, : max(last, 1), last], weights[:, last]
        scaled = column * (w / (1 + w * grams[:, last, last].real))[:, None]
        kept = column.shape[1]
        grams = grams[:, :kept, :kept] - scaled[:, :, None] * column[:, None, :].conj()
    return form.signal_weight(levels) * grams[:, 0, 0].real


def _inverse_diagonals(levels: RealArray, slopes: RealArray) -> RealArray:
    """1 / (1 + level · slope) for all pairs, in place: new pages cost more than the arithmetic."""
    values = np.outer(levels, slopes)
    values += 1
    return np.asarray(np.reciprocal(values, out=values))


def _diagonalise(slope: ComplexArray, base: ComplexArray) -> tuple[RealArray, ComplexArray]:
    """Rising values e and a basis T with Tᴴ base T = I and Tᴴ slope T = diag(e)."""
    factor = cholesky(base)
    whitened, size = zhegst(slope, factor, lower=True)[0], len(base)
    # With the default workspace LAPACK cannot work in blocks, and takes up to twice as long.
    values, vectors, failed = zheevd(whitened, lower=True, lwork=size * (size + 66) + 4160)
    if failed:
        review(np.inf)
    return np.maximum(values, 0), ztrsm(1.0, factor, vectors, lower=True, trans_a=2)
