"""ρ*, its derivatives and the best matrix A at one point, in O(M³).

With Cholesky factors of Q and B, let W_i = L_Q⁻¹ R_i L_B⁻ᴴ. Then ρ* = s f, where

    f = rᴴ C⁻¹ r = min over z of ‖W_k - Σ z_i W_i‖² + Σ |z_i|² / w_i

The residual E of that ridge regression is L_Qᴴ A L_B, for vec A = a = C⁻¹ r. A line of sight
changes only the norm; see `Steady`.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import zdotc, zgemm
from scipy.linalg.lapack import zpotrf, zpotrs

from jamopt._base.linalg import combination, inner, product
from jamopt._base.types import ComplexArray, RealArray
from jamopt._ms.form import Form
from jamopt._ms.rounding import factorised, refuse_rounding
from jamopt._ms.steady import whitened
from jamopt.scenario import DATA, JAMMERS, PILOT, USERS

_PLAYERS = (USERS, JAMMERS)


class Expansion(NamedTuple):
    """ρ* with its derivatives in the players' energy shares, as far as they were asked for."""

    sinr: float
    gradient: RealArray | None = None  # [side, phase]
    hessian: RealArray | None = None  # [side, phase, side, phase]


def evaluate(form: Form, shares: RealArray, order: int = 0) -> Expansion:
    """ρ* = s f and its derivatives up to `order`, by the product rule."""
    ridge = _Ridge(form, shares, order)
    s, f = ridge.s, ridge.f
    if order == 0:
        return Expansion(s * f)
    f_x, f_xy = ridge.derivatives(order)
    s_x = form.signal[:2, None] * _other_phase(shares)
    if f_xy is None:
        return Expansion(s * f, s_x * f + s * f_x)
    half = np.multiply.outer(s_x, f_x)
    half[USERS, PILOT, USERS, DATA] += form.signal[USERS] * f
    return Expansion(s * f, s_x * f + s * f_x, s * f_xy + half + half.transpose(2, 3, 0, 1))


def estimator(form: Form, shares: RealArray) -> ComplexArray:
    """The MS matrix A, scaled so that E[x̂ | x] = x; zero if no signal gets through."""
    ridge = _Ridge(form, shares)
    if ridge.s * ridge.f == 0:
        return np.zeros_like(ridge.E)
    A = ridge.L_B.right(ridge.L_Q.left(ridge.E / ridge.f, adjoint=True))
    return A / math.sqrt(ridge.s)


class _Ridge:
    """The regression, solved."""

    def __init__(self, form: Form, shares: RealArray, order: int = 0) -> None:
        self.form, self.shares = form, shares
        self.L_B = factorised(form.B.at(shares[:, PILOT]))
        self.L_Q = form.Q.factor(shares[:, DATA])
        both_phases = shares[:, PILOT] * shares[:, DATA]
        self.s = float(both_phases @ form.signal)
        half = self.L_B.right(form.terms.copy(), adjoint=True)
        # With perfect converters a player's part of B is a sum of the terms, which saves a solve.
        if order and form.table.converter_share:
            self.B_x = self.L_B.right(form.B.parts[:2].copy(), adjoint=True)
        elif order:
            self.B_x = combination(form.energies[:2], half)
        self.W = self.L_Q.left(half)
        self.steady = None
        if form.steady_count:
            self.steady = whitened(form.steady, form.steady_weights.at(shares), self.L_Q, self.L_B)
        self.entries = self._entries(self.W)
        gram = inner(self.entries, self.entries)

        # Scaled by √w, no column has a norm above √M, so the normal equations are well conditioned.
        self.root = root = np.sqrt(form.weights.at(shares))
        self.normal, failed = zpotrf(np.eye(len(root)) + root[:, None] * gram * root)
        if failed:
            refuse_rounding()
        z_over_root = zpotrs(self.normal, root * gram[:, form.own])[0]
        mix = -root * z_over_root
        mix[form.own] += 1
        residual = combination(mix, self.entries)
        self.E = self.steady.matrix(residual) if self.steady else residual.reshape(self.W.shape[1:])
        self.overlaps = gram @ mix  # r_iᴴ a
        self.f = _real_inner(residual, residual) + _real_inner(z_over_root, z_over_root)

    def _entries(self, X: ComplexArray) -> ComplexArray:
        return self.steady.entries(X) if self.steady else X.reshape(len(X), -1)

    def derivatives(self, order: int) -> tuple[RealArray, RealArray | None]:
        """f_x = -aᴴ C_x a, and for the second order f_xy = 2 Re (C_x a)ᴴ C⁻¹ (C_y a) - aᴴ C_xy a.

        C_x a is Q A B_x for a pilot share and Q_x A B for a data share, plus Σ w_i,x r_i r_iᴴ a.
        """
        form = self.form
        L_B = self.L_B
        L_Q = self.L_Q
        LA, AL = L_B.right(self.E.copy()), L_Q.left(self.E.copy(), adjoint=True)  # L_Qᴴ A, A L_B
        Z = np.empty((2, 2, *self.E.shape), np.complex128)
        kronecker = np.empty((2, 2))
        for side in _PLAYERS:
            pilot = product(LA, self.B_x[side], Z[side, PILOT])
            data = product(form.Q.parts[side], AL, Z[side, DATA])
            kronecker[side] = _real_inner(self.E, pilot), _real_inner(AL, data)
        slopes = form.weights.slopes(self.shares)
        squares = abs(self.overlaps) ** 2
        f_x = -kronecker - slopes @ squares
        coherent = form.weights.full[:2, :2] @ squares
        if self.steady:
            steady_slopes = form.steady_weights.slopes(self.shares)
            seen = self.steady.overlaps(self.E)  # m_ilᴴ A m_il
            squares = (abs(seen) ** 2).sum(axis=0)
            f_x += steady_slopes @ squares
            coherent -= form.steady_weights.full[:2, :2] @ squares
        if order == 1:
            return f_x, None

        # Z becomes each C_x a, whitened like the W_i.
        for side in _PLAYERS:
            L_Q.left(Z[side, DATA])
        # C is linear in each share, so C_xy needs one pilot share and one data share.
        mixed = coherent + [[_real_inner(p, d) for d in Z[:, DATA]] for p in Z[:, PILOT]]
        along = slopes * self.overlaps
        W = self.W.reshape(len(self.W), -1)
        Z = Z.reshape(4, -1)
        Z = zgemm(1.0, W.T, along.reshape(4, -1).T, 1.0, Z.T, overwrite_c=True).T
        if self.steady:
            Z -= self.steady.combination(steady_slopes.reshape(4, 1, -1) * seen).reshape(4, -1)
        entries = self._entries(Z.reshape(4, *self.E.shape))
        projected = inner(self.entries, entries)
        whole = inner(entries, entries)
        projected *= self.root[:, None]
        whole -= projected.conj().T @ zpotrs(self.normal, projected)[0]
        f_xy = 2 * whole.real.reshape(2, 2, 2, 2)
        f_xy[:, PILOT, :, DATA] -= mixed
        f_xy[:, DATA, :, PILOT] -= mixed.T
        return f_x, f_xy


def _other_phase(shares: RealArray) -> RealArray:
    """The derivative of a side's pilot share times its data share, in each of them."""
    return shares[:2, ::-1]


def _real_inner(X: ComplexArray, Y: ComplexArray) -> float:
    return float(zdotc(X.ravel(), Y.ravel()).real)
