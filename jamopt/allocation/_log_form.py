"""Holding cvxpy's log form of each term against the term itself.

That form is wrong for some atoms in some versions, and the solver would then answer another
programme. So no atom is trusted: each is tried at a few points, on variables of its own.
"""

from collections.abc import Iterable
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.dgp2dcp.dgp2dcp import Dgp2Dcp

from jamopt._base import convex
from jamopt._base.types import RealArray
from jamopt.allocation._statement import with_arguments
from jamopt.allocation._terms import shown
from jamopt.errors import InputError

_LEVELS = (0.02, 0.4, 2.0)  # of the arguments; each atom's domain holds at least one
_TOLERANCE = 1e-5  # of a logarithm, which a solver may have to find


def check_log_forms(named: Iterable[tuple[str, Any]]) -> None:
    """Refuse the first term of these objectives and constraints whose log form differs from it."""
    for name, part in named:
        for side in part.args:
            _stand_in(name, side, is_whole_side=True)


def _stand_in(name: str, term: Any, is_whole_side: bool = False) -> Any:
    """Check a term from the inside out, and return what takes its place in the term around it.

    That is a new variable. A term with zeros has no logarithm, so it stays, and is judged by what
    the term around it makes of them.
    """
    if not term.variables():
        return term
    if not term.args:
        return cp.Variable(term.shape, pos=True)
    alone = with_arguments(term, [_stand_in(name, argument) for argument in term.args])
    points = _points(alone)
    if not is_whole_side and points and all((value == 0).any() for _, value in points):
        return alone
    if not all(_agrees(alone, *point) for point in points):
        raise InputError(
            f"{name[0].upper()}{name[1:]} has the term {shown(term)}, which cvxpy "
            f"{cp.__version__} turns into another term when it takes logarithms. Write it with "
            "sums, products and powers of single entries."
        )
    return cp.Variable(term.shape, pos=True)


def _points(term: Any) -> list[tuple[list[RealArray], RealArray]]:
    """Values of its variables that lie in its domain, each with the term's value there."""
    rng, points = np.random.default_rng(0), []
    for level in _LEVELS:
        values = [level * rng.uniform(0.6, 1.4, each.shape) for each in term.variables()]
        for variable, given in zip(term.variables(), values, strict=True):
            variable.save_value(given)
        with np.errstate(all="ignore"):
            value = term.value
        value = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
        if np.all(np.isfinite(value) & (value >= 0)) and value.any():
            points.append((values, value))
    return points


def _agrees(term: Any, values: list[RealArray], value: RealArray) -> bool:
    try:
        form = _log_form_at(term, values)
    except Exception:  # cvxpy fails in many ways on an atom that it cannot take
        return False
    with np.errstate(divide="ignore"):
        logs = np.log(value).reshape(term.shape, order="F")
    # A form of another shape would be paired with the wrong entries around it.
    has_its_shape = form.shape == term.shape or form.size == logs.size == 1
    return has_its_shape and np.allclose(form, logs, rtol=0, atol=_TOLERANCE)


def _log_form_at(term: Any, values: list[RealArray]) -> RealArray:
    """The value of the term's log form, where its variables have these values."""
    is_convex = term.is_log_log_convex()
    bound = term <= 1 if is_convex else term >= 1
    # cvxpy does not say which logarithm is whose, so each variable goes in as a constraint too.
    tags = [variable <= 1 for variable in term.variables()]
    problem, inverse = Dgp2Dcp().apply(cp.Problem(cp.Minimize(1), [bound, *tags]))
    if not problem.is_dcp():
        raise cp.error.DCPError
    left = {constraint.id: constraint for constraint in problem.constraints}
    form = left.pop(inverse.cons_id_map[bound.id]).args[0 if is_convex else 1]
    logs = [left.pop(inverse.cons_id_map[tag.id]).args[0] for tag in tags]
    pairs = list(zip(logs, map(np.log, values), strict=True))
    for log, value in pairs:
        log.save_value(np.asarray(value))
    if left:  # the form has variables of its own, as for a maximum
        objective = (cp.Minimize if is_convex else cp.Maximize)(cp.sum(form))
        fixed = [log == value for log, value in pairs]
        convex.solve(cp.Problem(objective, [*left.values(), *fixed]), "clarabel")
    return np.asarray(form.value, float).reshape(form.shape, order="F")
