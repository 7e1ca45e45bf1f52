"""The terms that a user writes: their values, and refusing those that cannot be solved for."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality, Inequality
from numpy.typing import ArrayLike

from jamopt._base.types import RealArray
from jamopt.errors import InputError

_LADDER = np.exp([-10, -2, 0.7, 3, 20, 40])  # values of a lower bound, to look at in turn
# Where the other lower bounds and all other variables stand meanwhile. Some lie outside a domain.
_SURROUNDINGS = (2.0, 0.5), (1e3, 2.0), (0.1, 1e-3)
_LOWER_BOUND = (
    "The variable is only a lower bound on the true value, so it could be lowered for nothing. To "
    "hold a user back, limit its powers."
)
_RULES = (
    "A geometric programme adds, multiplies, divides and raises positive terms, and never "
    "subtracts. A sum may be minimised or limited from above, but not the other way round. For "
    'rates, use model.spectral_efficiency and model.sum_rate(weights), or the objective "sum".'
)


def shown(term: Any) -> str:
    text = " ".join(str(term).split())
    return text if len(text) <= 120 else f"{text[:117]}..."


def has(part: Any, *variables: Any) -> bool:
    return not {each.id for each in variables}.isdisjoint(each.id for each in part.variables())


def log_cost(objective: Any) -> float:
    """The logarithm of an objective, with the sign of one to minimise; inf if it has no value."""
    with np.errstate(all="ignore"):
        log = float(np.log(objective.value))
    if np.isnan(log):
        return np.inf
    return log if isinstance(objective, cp.Minimize) else -log


def log_ratios(constraint: Any) -> RealArray:
    """The logarithm of the factor by which each entry fails; at most 0 where it holds.

    It is infinite outside an atom's domain.
    """
    with np.errstate(all="ignore"):
        left, right = (np.log(side.value) for side in constraint.args)
        ratios = abs(left - right) if isinstance(constraint, Equality) else left - right
    return np.where(np.isnan(ratios), np.inf, ratios)


def listed(constraints: Any) -> list[Any]:
    """One constraint or several, as a list."""
    given = list(constraints) if isinstance(constraints, Iterable) else [constraints]
    for number, constraint in enumerate(given, 1):
        if not isinstance(constraint, Inequality | Equality):
            raise InputError(
                f"Constraint {number} is a {type(constraint).__name__}. Give a list of cvxpy "
                "comparisons with <=, >= or ==, as in [model.sinr >= 1]."
            )
    return given


def check_given(objective: Any, constraints: Sequence[Any], ours: Sequence[Any]) -> None:
    """Refuse variables and parameters that cannot take part. `ours` are the model's."""
    if not isinstance(objective, cp.Minimize | cp.Maximize):
        raise InputError(
            f"The objective is a {type(objective).__name__}. Wrap it in cp.Minimize or cp.Maximize."
        )
    names = ["The objective", *(f"Constraint {n}" for n in range(1, len(constraints) + 1))]
    for name, part in zip(names, [objective, *constraints], strict=True):
        _check_leaves(name, part, ours)


def check_rules(
    objective: Any, constraints: Sequence[tuple[str, Any]], lower_bounds: Sequence[Any]
) -> None:
    """Refuse all but a geometric programme that never gains from lowering a lower bound."""
    named = [(name[0].upper() + name[1:], constraint) for name, constraint in constraints]
    for name, part in [("The objective", objective), *named]:
        if not part.is_dgp():
            term, hint = _at_fault(part)
            raise InputError(f"{name} is not part of a geometric programme: {shown(term)}. {hint}")
    for bound in lower_bounds:
        if _rises_with(bound, objective, log_cost, lower_bounds):
            raise InputError(f"The objective gains from a lower {bound.name()}. {_LOWER_BOUND}")
        for name, constraint in named:
            if _rises_with(bound, constraint, log_ratios, lower_bounds):
                raise InputError(
                    f"{name} is an upper limit on {bound.name()}: {shown(constraint)}. "
                    f"{_LOWER_BOUND}"
                )


def _check_leaves(name: str, part: Any, ours: Sequence[Any]) -> None:
    ids, names = {each.id for each in ours}, {each.name() for each in ours} | {"sum_rate"}
    for variable in part.variables():
        if variable.name() in names and variable.id not in ids:
            raise InputError(
                f"{name} has a {variable.name()} that is not this model's. Use the variables of "
                "the model that you solve, and give your own other names."
            )
        if variable.attributes["integer"] or variable.attributes["boolean"]:
            raise InputError(f"{name} has the whole-numbered {variable.name()}. Make it real.")
        for kind in ("symmetric", "diag", "PSD", "NSD", "sparsity", "complex", "hermitian"):
            if variable.attributes["pos"] and variable.attributes.get(kind):
                raise InputError(
                    f"{name} has {variable.name()} with {kind}, which a geometric programme cannot "
                    "keep. Declare it with pos=True and bounds alone."
                )
    for parameter in part.parameters():
        if parameter.value is None:
            raise InputError(f"{name} has the parameter {parameter.name()} with no value. Set it.")


def _at_fault(part: Any) -> tuple[Any, str]:
    """The innermost term that breaks the rules, and a hint."""
    for argument in part.args:
        if not argument.is_dgp():
            term, hint = _at_fault(argument)
            # A bare number says little about where it stands.
            return (part if isinstance(term, cp.Constant) else term), hint
    if isinstance(part, cp.Variable):
        return part, "Declare it with pos=True."
    if isinstance(part, cp.Constant):
        return part, "Every number must be above 0: leave zeros out, and move a minus across."
    return part, _RULES


def _rises_with(
    bound: Any, part: Any, measure: Callable[[Any], ArrayLike], lower_bounds: Sequence[Any]
) -> bool:
    """In logarithms a term is convex: if it rises anywhere it goes on, so a few looks tell."""
    if not has(part, bound):
        return False
    before = [(variable, variable.value) for variable in part.variables()]
    rises = False
    for (usual, others), entry in itertools.product(_SURROUNDINGS, np.eye(bound.size)):
        for variable, _ in before:
            level = usual if has(variable, *lower_bounds) else others
            variable.save_value(np.full(variable.shape, level))
        looks = []
        for level in _LADDER:
            bound.save_value(np.where(entry, level, usual).reshape(bound.shape))
            looks.append(measure(part))
        rises |= any(np.any(far > np.add(near, 1e-9)) for near, far in itertools.pairwise(looks))
    for variable, value in before:
        variable.save_value(value)
    return rises
