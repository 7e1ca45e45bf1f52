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

    The first row and column are what no user's power scales: the noise and all others. Under
    spreading K more of each follow, in which a user's average power stands for d_i or p_j.
    """

    user: int
    terms: RealArray


def posynomial(form: _ms.Form, zeta: float) -> Posynomial:
    """1/ρ at the present MS matrix, for a form in which all but the jammers are fixed."""
    table, count = form.table, form.table.user_count
    A = _ms.estimator(form, energy_shares(0.5, zeta))
    group = np.pad(np.arange(1, count + 1), (0, len(table.side) - count))
    if table.is_spread:
        group = np.array([group, np.where(group > 0, group + count, 0)])
    terms = _ms.inverse_sinr(table.fixed_at(table.powers(0.5, zeta)), form.user, A, group)
    if terms is None:
        raise SolverError(f"user {form.user + 1} has lost its signal")
    return Posynomial(form.user, terms)


def monomials(user: int, terms: RealArray, count: int) -> tuple[RealArray, RealArray]:
    """Each one's size, and its exponents in the `count` pilot, data and any average powers.

    The solver's time grows with their number, so the smallest become their weighted
    geometric mean. That has the same value and slope here, and so keeps every local optimum.
    """
    i, j = np.nonzero(terms > _NEGLIGIBLE * terms.sum())
    order = np.argsort(-terms[i, j], kind="stable")
    sizes = terms[i, j][order]
    places = np.arange(len(order))
    # Column 0 stands for the fixed powers.
    pilot_columns = np.where(j > count, j + count, j)
    data_columns = np.where(i > 0, i + count, 0)
    columns = np.concatenate([pilot_columns[order], data_columns[order]])
    rows = np.minimum(places, np.sum(np.cumsum(sizes[::-1]) > _SMALL))
    totals = np.asarray(np.bincount(rows, sizes), float)
    exponents = np.zeros((len(totals), len(terms) + count))
    np.add.at(exponents, (np.tile(rows, 2), columns), np.tile(sizes / totals[rows], 2))
    exponents[:, [user + 1, count + user + 1]] -= 1
    return totals, exponents[:, 1:]
