"""The terms that a user writes: their values, and refusing those that cannot be solved for."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality, Inequality
from numpy.typing import ArrayLike

from jamopt._base.types import RealArray
from jamopt.errors import InputError

_FAR = 20.0  # a SINR's logarithm at which a term's slope is its last
_LOWER_BOUND = (
    "The variable is only a lower bound on the true SINR, so it could be lowered for nothing. To "
    "hold a user back, limit its powers."
)
_RULES = (
    "A geometric programme adds, multiplies, divides and raises positive terms, and never "
    "subtracts. A sum may be minimised or limited from above, but not the other way round. For "
    'an SE, use sinr_for; for the sum of the SEs, give "sum" as the objective.'
)


def shown(term: Any) -> str:
    text = " ".join(str(term).split())
    return text if len(text) <= 120 else f"{text[:117]}..."


def has(part: Any, variable: Any) -> bool:
    return any(each.id == variable.id for each in part.variables())


def log_cost(objective: Any) -> float:
    """The logarithm of an objective's value, with the sign of one to minimise."""
    with np.errstate(all="ignore"):
        log = float(np.log(objective.value))
    return log if isinstance(objective, cp.Minimize) else -log


def log_ratios(constraint: Any) -> RealArray:
    """The logarithm of the factor by which each entry fails; at most 0 where it holds."""
    with np.errstate(all="ignore"):
        left, right = (np.log(side.value) for side in constraint.args)
    return np.asarray(abs(left - right) if isinstance(constraint, Equality) else left - right)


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


def check(objective: Any, constraints: Sequence[Any], ours: Sequence[Any]) -> None:
    """Refuse all but a geometric programme. `ours` are the model's variables, the SINRs last."""
    if not isinstance(objective, cp.Minimize | cp.Maximize):
        raise InputError(
            f"The objective is a {type(objective).__name__}. Wrap it in cp.Minimize or cp.Maximize."
        )
    names = ["The objective", *(f"Constraint {n}" for n in range(1, len(constraints) + 1))]
    for name, part in zip(names, [objective, *constraints], strict=True):
        _check_leaves(name, part, ours)
        if not part.is_dgp():
            term, hint = _at_fault(part)
            raise InputError(f"{name} is not part of a geometric programme: {shown(term)}. {hint}")
    if _rises_with(ours[-1], objective, log_cost):
        raise InputError(f"The objective gains from a lower sinr. {_LOWER_BOUND}")
    for name, constraint in zip(names[1:], constraints, strict=True):
        if _rises_with(ours[-1], constraint, log_ratios):
            raise InputError(
                f"{name} is an upper limit on sinr: {shown(constraint)}. {_LOWER_BOUND}"
            )


def _check_leaves(name: str, part: Any, ours: Sequence[Any]) -> None:
    ids = {variable.name(): variable.id for variable in ours}
    for variable in part.variables():
        if ids.get(variable.name(), variable.id) != variable.id:
            raise InputError(
                f"{name} has a {variable.name()} that is not this model's. Use the variables of "
                "the model that you solve, and give your own other names."
            )
        if variable.attributes["integer"] or variable.attributes["boolean"]:
            raise InputError(f"{name} has the whole-numbered {variable.name()}. Make it real.")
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
    if isinstance(part, cp.Variable | cp.Parameter):
        return part, "Declare it with pos=True."
    if isinstance(part, cp.Constant):
        return part, "Every number must be above 0: leave zeros out, and move a minus across."
    return part, _RULES


def _rises_with(sinr: Any, part: Any, measure: Callable[[Any], ArrayLike]) -> bool:
    """In logarithms a term is convex: if it rises anywhere it goes on, so one far look tells."""
    if not has(part, sinr):
        return False
    before = [(variable, variable.value) for variable in part.variables()]
    for variable, _ in before:
        variable.save_value(np.full(variable.shape, 0.5))
    rises = False
    for direction in np.eye(sinr.size):
        sinr.save_value(2 * np.exp(_FAR * direction))
        near = np.asarray(measure(part))
        sinr.save_value(2 * np.exp(2 * _FAR * direction))
        rises |= bool(np.any(measure(part) > near + 1e-9))
    for variable, value in before:
        variable.save_value(value)
    return rises
