"""1/ρ_k as a posynomial in the users' powers, which it is at a fixed matrix A and a fixed ζ."""

from typing import NamedTuple

import numpy as np

from jamopt import _ms
from jamopt._base.types import RealArray
from jamopt.errors import SolverError
from jamopt.scenario import energy_shares

_SMALL = 0.005  # of the bound on a posynomial; the terms that are merged add up to less
_NEGLIGIBLE = 1e-12  # of a posynomial's sum


class Posynomial(NamedTuple):
    """1/ρ_k = Σ terms[i, j] d_i p_j / (d_k p_k), in powers relative to the present ones.

    The first row and column are what no user's power scales: the noise and all others.
    """

    user: int
    terms: RealArray


def posynomial(form: _ms.Form, zeta: float) -> Posynomial:
    """1/ρ at the present MS matrix, for a form in which all but the jammers are fixed."""
    table, count = form.table, form.table.user_count
    A = _ms.estimator(form, energy_shares(0.5, zeta))
    group = np.pad(np.arange(1, count + 1), (0, len(table.side) - count))
    terms = _ms.inverse_sinr(table.fixed_at(table.powers(0.5, zeta)), form.user, A, group)
    if terms is None:
        raise SolverError(f"user {form.user + 1} has lost its signal")
    return Posynomial(form.user, terms)


def monomials(user: int, terms: RealArray) -> tuple[RealArray, RealArray]:
    """Each one's size, and its exponents in the pilot and then the data powers.

    The solver's time grows with their number, so the smallest become their weighted
    geometric mean. That has the same value and slope here, and so keeps every local optimum.
    """
    count = len(terms) - 1
    i, j = np.nonzero(terms > _NEGLIGIBLE * terms.sum())
    order = np.argsort(-terms[i, j], kind="stable")
    sizes = terms[i, j][order]
    places = np.arange(len(order))
    # Column 0 of each half stands for the fixed powers.
    columns = np.concatenate([j[order], i[order] + count + 1])
    rows = np.minimum(places, np.sum(np.cumsum(sizes[::-1]) > _SMALL))
    totals = np.asarray(np.bincount(rows, sizes), float)
    exponents = np.zeros((len(totals), 2, count + 1))
    np.add.at(
        exponents.reshape(len(totals), -1),
        (np.tile(rows, 2), columns),
        np.tile(sizes / totals[rows], 2),
    )
    exponents[:, :, user + 1] -= 1
    return totals, exponents[:, :, 1:].reshape(len(totals), -1)
