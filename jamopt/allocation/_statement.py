"""A user's programme, restated so that every version of cvxpy takes it alike.

Each part without a variable becomes its value: under the rules for geometric programmes, cvxpy
would take 1 - w for a parameter, and solve it as 1 + 1/w. Bounds and domains become constraints.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality

from jamopt.allocation._terms import shown
from jamopt.errors import InputError

INSIDE = 1.001  # a start lies this far within a domain, at whose edge a logarithm is infinite
_ELEMENTWISE = ("addexpression", "multiply", "divexpression", "maximum", "minimum")


class Named(NamedTuple):
    """A constraint, with what messages call it."""

    name: str
    constraint: Any


class Statement:
    """The objective and the constraints in plain variables and numbers.

    Attributes:
        constraints: The user's, and then the bounds of its variables.
        domains: What its atoms need of their arguments, the innermost first.
        twins: Each of the user's own variables, with the plain one that stands for it.
    """

    def __init__(self, objective: Any, constraints: Sequence[Any], ours: Sequence[Any]) -> None:
        self._ours = {variable.id for variable in ours}
        self.twins: dict[int, tuple[Any, Any]] = {}
        self.domains: list[Named] = []
        self.objective = type(objective)(self._plain(objective.expr))
        self.constraints = []
        for number, given in enumerate(constraints, 1):
            left, right = (_broadcast(self._plain(side), given.shape) for side in given.args)
            constraint = left == right if isinstance(given, Equality) else left <= right
            self.constraints.append(Named(f"constraint {number}", constraint))
        for variable, twin in self.twins.values():
            name = f"a bound of {variable.name()}"
            self.constraints += [Named(name, each) for each in _bounds(variable, twin)]

    def hand_back(self) -> None:
        """Leave the solution in the user's own variables."""
        for variable, twin in self.twins.values():
            variable.save_value(twin.value)

    def _plain(self, term: Any) -> Any:
        if not term.variables():
            return cp.Constant(_value(term))
        if isinstance(term, cp.Variable):
            return self._variable(term)
        arguments = [self._plain(each) for each in term.args]
        kind = type(term).__name__.lower()
        if kind.startswith("power") and term.p.parameters():
            return cp.power(*arguments, float(_value(term.p)))
        if kind.replace("_", "").startswith("geomean") and _weighs_all(term):
            # Its log form fails before cvxpy 1.8.2.
            entries = cp.vec(arguments[0], order="F")
            return cp.prod(cp.hstack([entries[n] ** float(w) for n, w in enumerate(term.w) if w]))
        if kind == "quadform":
            x, P = cp.reshape(arguments[0], (arguments[0].size, 1), order="F"), arguments[1]
            return cp.sum(cp.multiply(P, x @ x.T))
        if kind in _ELEMENTWISE:
            arguments = [_broadcast(each, term.shape) for each in arguments]
        plain = with_arguments(term, arguments)
        if (domain := _domain(kind, *arguments)) is not None:
            self.domains.append(Named(f"the domain of {shown(plain)}", domain))
        return plain

    def _variable(self, variable: Any) -> Any:
        if variable.id in self._ours or not variable.attributes["pos"]:
            return variable
        if variable.id not in self.twins:
            twin = cp.Variable(variable.shape, pos=True, name=variable.name())
            self.twins[variable.id] = variable, twin
        return self.twins[variable.id][1]


def with_arguments(term: Any, arguments: Sequence[Any]) -> Any:
    """The same atom of other arguments. cvxpy's own copy of a gmatmul mixes them up."""
    if type(term).__name__ == "gmatmul":
        return cp.gmatmul(_value(term.A), *arguments)
    return term.copy(arguments)


def _weighs_all(mean: Any) -> bool:
    """Whether a geometric mean is one number, with a weight for each entry of its argument."""
    return not mean.shape and len(mean.w) == mean.args[0].size


def _value(term: Any) -> Any:
    with np.errstate(all="ignore"):
        value = term.value if isinstance(term, cp.Expression) else term
    value = value.toarray() if hasattr(value, "toarray") else np.asarray(value)
    if np.isnan(value).any() or np.iscomplexobj(value):
        raise InputError(f"{shown(term)} is not a real number. Check its parameters.")
    return value.reshape(getattr(term, "shape", value.shape), order="F")


def _broadcast(term: Any, shape: tuple[int, ...]) -> Any:
    """Older versions pair the wrong entries when they broadcast by themselves."""
    if term.shape == shape or term.size == 1:
        return term
    places = np.broadcast_to(np.arange(term.size).reshape(term.shape, order="F"), shape)
    return cp.reshape(cp.vec(term, order="F")[places.ravel("F")], shape, order="F")


def _domain(kind: str, *arguments: Any) -> Any:
    """Where an atom is positive, if that is not everywhere."""
    if kind == "log":
        return arguments[0] >= INSIDE
    if kind in ("one_minus_pos", "entr"):
        return INSIDE * arguments[0] <= 1
    if kind == "eye_minus_inv":
        return INSIDE * cp.pf_eigenvalue(arguments[0]) <= 1
    return None


def _bounds(variable: Any, twin: Any) -> Iterator[Any]:
    if getattr(variable, "bounds", None) is None:
        return
    entries = cp.vec(twin, order="F")
    for is_upper, bound in enumerate(variable.bounds):
        if bound is None:
            continue
        values = np.broadcast_to(_value(bound), twin.shape).ravel("F")
        binding = np.flatnonzero(np.isfinite(values) if is_upper else values > 0)
        if binding.size and is_upper:
            yield entries[binding] <= values[binding]
        elif binding.size:
            yield entries[binding] >= values[binding]
