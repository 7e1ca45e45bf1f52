"""Every atom of a geometric programme is either solved as it is written, or refused by name."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.dgp2dcp.canonicalizers import CANON_METHODS

import jamopt
from jamopt.allocation._log_form import check_log_forms
from jamopt.allocation._statement import Statement

KEYS = {"array.antennas": 8, "channel.variation_db": 0, "jammer.target": "any"}
KEYS |= {"jammer.power_db": 10, "jammer.position_m": [90, 20]}
X, V = cp.Variable((3, 3), pos=True), cp.Variable(3, pos=True)
A = np.arange(1.0, 10).reshape(3, 3)
TERMS = [
    *(X + X.T, X / X.T, cp.multiply(A, X), X @ X, A @ V, V**1.5, cp.sqrt(X), cp.inv_pos(V)),
    *(cp.exp(X), cp.log(X), cp.xexp(V), cp.entr(V), cp.one_minus_pos(V), cp.diff_pos(V[0], V[1])),
    *(cp.eye_minus_inv(X), cp.resolvent(X, 9.0), cp.pf_eigenvalue(X), cp.trace(X)),
    *(cp.geo_mean(V), cp.geo_mean(V, [1, 0, 2]), cp.harmonic_mean(V), cp.gmatmul(A - 4, V)),
    *(cp.quad_form(V, A + A.T), cp.quad_over_lin(V, V[0]), cp.sum_squares(X), cp.cumprod(V)),
    *(cp.maximum(X, X.T), cp.minimum(X, X.T, 0.5), cp.pnorm(V, 3), cp.norm(X, "fro"), cp.norm1(V)),
    *(cp.norm_inf(V), X.T, X[1:, ::2], cp.hstack([V, V]), cp.vstack([V, V]), cp.vec(X, order="F")),
    *(cp.diag(X), cp.diag(V), cp.trace(cp.diag(V)), cp.upper_tri(X), cp.cumsum(V), cp.kron(A, X)),
    *(atom(X, axis=axis) for atom in (cp.sum, cp.prod, cp.max, cp.min) for axis in (None, 0, 1)),
    *(cp.norm(X, p, axis=axis) for p in (1, 2, "inf") for axis in (0, 1)),
]


def kinds_in(term):
    return {type(term)}.union(*map(kinds_in, term.args))


def test_the_terms_have_every_atom_that_cvxpy_has_a_log_form_for():
    used = set().union(*map(kinds_in, TERMS))
    atoms = (kind for kind in CANON_METHODS if isinstance(kind, type))
    unused = {kind.__name__ for kind in atoms if not any(issubclass(u, kind) for u in used)}
    assert unused <= {"FiniteSet", "Parameter"}


@pytest.mark.parametrize("term", [term for term in TERMS if term.is_dgp()], ids=str)
def test_a_term_is_refused_exactly_if_cvxpy_solves_another(term):
    bound = cp.Variable(term.shape, pos=True)
    is_convex = term.is_log_log_convex()
    objective = (cp.Minimize if is_convex else cp.Maximize)(cp.prod(bound))
    stated = Statement(objective, [term <= bound if is_convex else bound <= term], [X, V, bound])
    level = 3 if "log" in str(term) else 0.1
    point = {X: level * (1 + A / 20), V: level * np.array([1.3, 0.7, 1.1])}
    fixed = [variable == value for variable, value in point.items()]
    try:
        cp.Problem(stated.objective, [stated.constraints[0].constraint, *fixed]).solve(
            cp.CLARABEL, gp=True
        )
        for variable, value in point.items():
            variable.value = value
        is_right = np.allclose(np.ravel(bound.value), np.ravel(term.value), rtol=1e-4)
    except Exception:
        is_right = False
    if is_right:
        check_log_forms(stated.constraints)
    else:
        with pytest.raises(jamopt.InputError, match="Constraint 1 has the term"):
            check_log_forms(stated.constraints)


@pytest.fixture
def model():
    return jamopt.PowerModel(jamopt.load("three-users", KEYS))


def least_sinr(model, constraint):
    return min(model.solve(cp.Maximize(cp.min(model.sinr)), [constraint]).user_sinrs)


def test_the_zeros_of_a_diagonal_are_never_taken_for_ones(model):
    diagonal = cp.diag(model.average_power)
    for term in (diagonal @ np.ones(3), cp.pf_eigenvalue(diagonal), diagonal):
        with pytest.raises(jamopt.InputError, match="diag"):
            least_sinr(model, term <= 0.6)
    assert least_sinr(model, cp.diag(diagonal) <= 0.6) == pytest.approx(0.538, abs=1e-3)


def test_a_dropped_axis_is_refused_or_solved_right(model):
    both = cp.vstack([model.pilot_power, model.data_power])
    assert least_sinr(model, cp.sum(both**2, axis=0) <= 2) == pytest.approx(0.217, abs=1e-3)
    try:
        constraint = cp.sum_squares(both, axis=0) <= 2
    except TypeError:
        pytest.skip("this cvxpy has no axis for sum_squares")
    try:
        found = least_sinr(model, constraint)
    except jamopt.InputError as error:
        found = str(error)
    assert (
        "quad_over_lin" in found
        if isinstance(found, str)
        else found == pytest.approx(0.217, abs=1e-3)
    )


def test_a_geometric_mean_is_the_root_of_the_product(model):
    mean = model.solve(cp.Maximize(cp.geo_mean(model.sinr)), [])
    product = model.solve("product", [])
    assert np.prod(mean.user_sinrs) == pytest.approx(np.prod(product.user_sinrs), rel=1e-3)
