"""The best real combination x of some matrices against some candidates: a small cone programme.

With ζ = low + t (high - low), aᴴ C a = (1 - t) xᵀG₀x + t xᵀG₁x + t(1 - t) xᵀG₂x, and each G is LᵀL.
That is at most 1 for every t exactly when, for some p and q,

    ‖(L₀x, p)‖ ≤ 1        ‖(L₁x, q)‖ ≤ 1        ‖L₂x‖ ≤ p + q

The multipliers μ₀ and μ₁ of the first two give the jammer's mix: μ₀ + μ₁ at t = μ₁ / (μ₀ + μ₁).
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from jamopt._base import convex
from jamopt._base.linalg import combination, inner, product
from jamopt._base.types import ComplexArray, RealArray
from jamopt._solver.robust.operator import Jamming, Unjammed
from jamopt.errors import SolverError

_IDLE = 1e-3
_ATTEMPTS: dict[str, list[dict[str, Any]]] = {
    # Clarabel's own steps, 0.99 of the way to a cone's edge, now and then stall.
    "clarabel": [
        {},
        {"max_step_fraction": 0.8},
        {"max_step_fraction": 0.5, "equilibrate_enable": False},
    ],
    "scs": [{"eps_abs": 1e-8, "eps_rel": 1e-8, "max_iters": 20_000}],
}


class Basis:
    """The matrices found so far at one φ, orthonormal under C₀, with each candidate's G."""

    def __init__(self, rest: Unjammed) -> None:
        self._rest = rest
        self.matrices = np.zeros((0, *rest.R.shape), np.complex128)
        self._sides: list[tuple[ComplexArray, ComplexArray]] = []
        self._jammed: dict[Jamming, RealArray] = {}

    def add(self, A: ComplexArray) -> None:
        rest = self._rest
        least = 1e-24 * np.vdot(A, rest.apply(A)).real
        # Twice, because the first pass leaves rounding where A lies almost in the span.
        for _ in range(2 if self._sides else 0):
            A = A - combination(inner(self.matrices, rest.apply(A)[None])[:, 0].real, self.matrices)
        if (size := np.vdot(A, rest.apply(A)).real) > least:
            A = A / np.sqrt(size)
            self.matrices = np.concatenate([self.matrices, A[None]])
            self._sides.append((product(rest.Q, A), product(A, rest.B)))

    def best(
        self, jammers: Sequence[Jamming], solver: str
    ) -> tuple[ComplexArray, float, RealArray, RealArray]:
        """The best A with its SINR, and the probability and the ζ of each candidate."""
        self._jammed = {jammer: self._grams(jammer) for jammer in jammers}
        grams = np.array([self._cones(jammer) for jammer in jammers])
        values, vectors = np.linalg.eigh(grams.mean(axis=(0, 1)))
        whitener = vectors / np.sqrt(np.maximum(values, 0.5))  # only rounding takes one lower
        gains = inner(self.matrices, self._rest.R[None])[:, 0].real @ whitener
        whitened = whitener.T @ grams @ whitener
        x, multipliers = _solve(gains / np.linalg.norm(gains), whitened, solver)
        weights = multipliers.sum(axis=0)
        # A strong jammer counts even at a tiny probability: what matters is its share of C_μ.
        each = weights[:, None, None] * whitened.sum(axis=1)
        shares = np.einsum("ab,cab->c", np.linalg.pinv(each.sum(axis=0), 1e-14, True), each)
        weights[shares < _IDLE] = 0
        low, high = np.array([jammer.zetas for jammer in jammers]).T
        zetas = low + (high - low) * multipliers[1] / np.maximum(weights, 1e-300)
        A = combination(whitener @ x / (gains @ x), self.matrices)
        return A, self._rest.signal * float(gains @ x) ** 2, weights / weights.sum(), zetas

    def _grams(self, jammer: Jamming) -> RealArray:
        grams = self._jammed.get(jammer, np.zeros((3, 0, 0)))
        for n in range(grams.shape[1], len(self.matrices)):
            grams = self._extended(grams, jammer.parts(self.matrices[n], *self._sides[n]))
        return grams

    def _extended(self, grams: RealArray, pushed: ComplexArray) -> RealArray:
        """With one more row and column, from each part of C times the next matrix."""
        size = grams.shape[1] + 1
        larger = np.empty((len(grams), size, size))
        larger[:, :-1, :-1] = grams
        larger[:, -1] = larger[:, :, -1] = inner(pushed, self.matrices[:size]).real
        return larger

    def _cones(self, jammer: Jamming) -> RealArray:
        low, high = jammer.zetas
        ends = [[z, 1 - z, z * (1 - z)] for z in (low, high)]
        grams = np.tensordot([*ends, [0, 0, (high - low) ** 2]], self._jammed[jammer], 1)
        grams[:2] += np.eye(len(self.matrices))
        return grams


def _solve(gains: RealArray, grams: RealArray, solver: str) -> tuple[RealArray, RealArray]:
    """x, and the multipliers (2, candidates)."""
    import cvxpy as cp  # a second to import, so only on use

    values, vectors = np.linalg.eigh(grams.swapaxes(0, 1))
    roots = np.linalg.qr(np.sqrt(np.maximum(values, 0))[..., None] * vectors.swapaxes(2, 3), "r")
    # One variable holds x, then each p, then each q. A triangular L halves the solver's work.
    count, size = len(grams), len(gains)
    rows = np.zeros((3, count, size + 1, size + 2 * count))
    rows[:, :, :size, :size] = roots
    rows[:2, :, size, size:] = np.eye(2 * count).reshape(2, count, -1)
    bounds = np.zeros((3, count, size + 2 * count))
    bounds[2] = rows[:2, :, size].sum(axis=0)
    v = cp.Variable(size + 2 * count)
    cones = cp.SOC(
        bounds.reshape(3 * count, -1) @ v + np.repeat([1, 1, 0], count),
        cp.reshape(
            sparse.csr_array(rows.reshape(-1, v.size)) @ v, (size + 1, 3 * count), order="F"
        ),
    )
    programme = cp.Problem(cp.Maximize(np.pad(gains, (0, 2 * count)) @ v), [cones])
    for settings in _ATTEMPTS[solver]:
        status = convex.solve(programme, solver, **settings)
        if status != "solver_error" and v.value is not None and gains @ v.value[:size] > 0:
            return v.value[:size], np.maximum(np.reshape(cones.dual_value[0], (3, count))[:2], 0)
    raise SolverError(f"{solver} ended a cone programme as {status}")
