"""The best A against a mixed strategy, and the upper bound that the mixture proves.

C_μ a = r is solved by conjugate gradients, in bases where the mixture's mean B and Q are diagonal.
There C_μ is the diagonal 1 + b_j + c_i, the users' terms, and the jammers' products of pilot and
data. Those last are positive semidefinite, so C_μ ⪰ C₁ without them. With the residual e,

    rᴴ C_μ⁻¹ r ≤ 2 Re aᴴ r - aᴴ C_μ a + eᴴ C₁⁻¹ e
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jamopt import _ms
from jamopt._base.linalg import adjoint, diagonal, product, turned
from jamopt._base.types import ComplexArray
from jamopt._solver.robust.coherent import Coherent
from jamopt._solver.robust.operator import Jamming, Unjammed
from jamopt.scenario import USERS

Mixture = Sequence[tuple[float, Jamming, float]]  # a probability, a candidate and its ζ

_MOST_STEPS = 5000


class Tangent(NamedTuple):
    """The best SINR at φ′ is at most upper + slope (φ′ - φ) + margin |φ′ - φ|."""

    phi: float
    estimate: float
    upper: float
    pilot_gain: float
    data_gain: float
    margin: float

    @property
    def slope(self) -> float:
        return self.pilot_gain - self.data_gain


class Answer:
    """The solve for one mixture, which can be taken further."""

    def __init__(self, rest: Unjammed, mixture: Mixture, start: ComplexArray | None) -> None:
        self._rest = rest
        self._P = sum(p * zeta * jammer.P for p, jammer, zeta in mixture) + 0 * rest.B
        self._D = sum(p * (1 - zeta) * jammer.D for p, jammer, zeta in mixture) + 0 * rest.Q
        b, self._T_B = _ms.factorised(rest.B.copy()).diagonalise(self._P)
        c, self._T_Q = _ms.factorised(rest.Q.copy()).diagonalise(self._D)
        T_B, T_Q = self._T_B, self._T_Q
        self._sum = 1 + b[:, None, :] + c[:, :, None]
        both = [(p * z * (1 - z), j) for p, j, z in mixture if j.hits_pilot and 0 < z < 1]
        self._products = [(w * turned(T_Q, j.D, T_Q), turned(T_B, j.P, T_B)) for w, j in both]
        self._r = turned(T_Q, rest.R, T_B)
        users = rest.coherent.turned(T_Q, T_B)
        jammers = [(w, j.coherent.turned(T_Q, T_B)) for w, j in both]
        self._coherent = Coherent.sum_of([(1.0, users), *jammers])
        self._lower = users.solver(self._sum)
        whole = self._sum + sum(
            diagonal(D).real[:, :, None] * diagonal(P).real[:, None, :] for D, P in self._products
        )
        # The users' negative terms fit under the diagonal; the jammers' need not.
        fitting = users._replace(terms=self._coherent.terms, weights=self._coherent.weights)
        self._precondition = fitting.solver(whole)

        self._x = 0 * self._r
        if start is not None:
            # T⁻¹ is Tᴴ S, as Tᴴ S T = I.
            x = turned(T_Q, product(product(rest.Q, start), rest.B), T_B)
            self._x = x * np.vdot(x, self._r) / np.vdot(x, self._apply(x)).real
        self._residual = self._r - self._apply(self._x)
        self._direction = 0 * self._r
        self._size = 1.0

    @property
    def matrix(self) -> ComplexArray:
        return product(product(self._T_Q, self._x), adjoint(self._T_B))

    def advance(self, accuracy: float, proved: bool = False) -> Tangent:
        """Go on until the value's error is about this share of it, or is `proved` to be."""
        for _ in range(_MOST_STEPS):
            z = self._precondition(self._residual)
            size = np.vdot(self._residual, z).real
            enough = accuracy * np.vdot(self._x, self._r).real
            if size <= enough and (not proved or self._error(self._residual) <= enough):
                break
            self._direction = z + size / self._size * self._direction
            self._size = float(size)
            pushed = self._apply(self._direction)
            if (curvature := np.vdot(self._direction, pushed).real) <= 0:
                break
            self._x = self._x + size / curvature * self._direction
            self._residual -= size / curvature * pushed
        return self._tangent()

    def _apply(self, X: ComplexArray) -> ComplexArray:
        total = self._sum * X + self._coherent.apply(X)
        for D, P in self._products:
            total += product(product(D, X), P)
        return np.asarray(total)

    def _error(self, residual: ComplexArray) -> float:
        return max(float(np.vdot(residual, self._lower(residual)).real), 0.0)

    def _tangent(self) -> Tangent:
        rest = self._rest
        form = self._rest.form
        A = self.matrix
        phi = self._rest.phi
        residual = self._r - self._apply(self._x)  # anew, as the running one drifts
        f = np.vdot(self._x, self._r + residual).real
        error = self._error(residual)
        pilot = np.vdot(product(rest.Q + self._D, A), product(A, form.B.parts[USERS])).real
        data = np.vdot(product(form.Q.parts[USERS], A), product(A, rest.B + self._P)).real
        by_pilot, by_data = (np.vdot(A, each.apply(A)).real for each in rest.coherent_slopes)
        s = rest.signal
        both = form.signal[USERS] * f
        # ±dC/dφ ⪯ C / min(φ, 1 - φ), which bounds what the error of a does to the slope.
        margin = 3 * s * (math.sqrt(error * (f + error)) + error) / min(phi, 1 - phi)
        gains = (1 - phi) * both - s * (pilot + by_pilot), phi * both - s * (data + by_data)
        return Tangent(phi, s * f, s * (f + error), *gains, margin)
