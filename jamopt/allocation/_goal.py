"""A geometric programme over the powers and the SINRs, as written and in logarithms."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality
from cvxpy.reductions import Dgp2Dcp

from jamopt._base.types import RealArray
from jamopt.allocation._terms import has, log_cost, log_ratios, shown

MARGIN = 1e-4  # kept inside each limit on a SINR, since a step cannot see the jammer's answer
PRICE = 100  # of eating into the margin, in units of the objective's logarithm
TOLERANCE = 1e-7  # of the solver, on a constraint's logarithm


class Standing(NamedTuple):
    """The logarithms of the objective, as one to minimise, and of the worst constraint's ratio."""

    cost: float
    excess: float

    def merit(self, is_first_phase: bool) -> float:
        """What a step must lower."""
        if is_first_phase:
            return self.excess
        return self.cost + PRICE * max(self.excess + MARGIN, 0.0)


class Goal:
    """An objective and its constraints, with their convex form.

    Args:
        variables: The model's pilot powers, data powers and SINRs.
        exponents: From the present SINRs, those of a product of the SINRs that stands in for the
            objective during one step.

    Attributes:
        pilot, data, sinr: The logarithms of those variables, (K,).
        own: Each of the user's own variables, with its logarithm.
        cost: The logarithm of the objective, to be minimised.
        on_sinrs: The constraints in which a SINR stands, each as a convex term that is at most 0.
        on_powers: The others in the same form.
        definitions: The constraints that cvxpy adds, as for a minimum.
    """

    def __init__(
        self,
        objective: Any,
        constraints: Sequence[Any],
        variables: Sequence[Any],
        exponents: Callable[[RealArray], RealArray] | None = None,
    ) -> None:
        self._objective = objective
        self._constraints = constraints
        self._variables = variables
        self._exponents = exponents
        self._weights: RealArray | None = None

        ours = {variable.id for variable in variables}
        own = [v for v in cp.Problem(objective, constraints).variables() if v.id not in ours]
        # cvxpy does not say which logarithm is whose, so each variable goes in as a constraint too.
        tags = [variable <= 1 for variable in [*variables, *own]]
        convex, inverse = Dgp2Dcp().apply(cp.Problem(objective, [*constraints, *tags]))
        left = {constraint.id: constraint for constraint in convex.constraints}
        logs = [left.pop(inverse.cons_id_map[tag.id]).args[0] for tag in tags]
        self.pilot, self.data, self.sinr = logs[:3]
        self.own = list(zip(own, logs[3:], strict=True))
        sign = 1 if isinstance(objective, cp.Minimize) else -1
        self.cost = sign * convex.objective.expr
        self.on_sinrs: list[Any] = []
        self.on_powers: list[Any] = []
        for given in constraints:
            term = left.pop(inverse.cons_id_map[given.id]).expr
            terms = self.on_sinrs if has(given, variables[2]) else self.on_powers
            terms += [term, -term] if isinstance(given, Equality) else [term]
        self.definitions = list(left.values())

    def follow(self, sinrs: RealArray) -> None:
        """Take the objective's exponents, if it has any, at these SINRs."""
        if self._exponents:
            self._weights = self._exponents(sinrs)
            self.cost = -self._weights @ self.sinr

    def place(self, powers: RealArray, sinrs: RealArray) -> None:
        """Give the model's variables these values, and the user's own those of the last solve."""
        for variable, values in zip(self._variables, [*powers, sinrs], strict=True):
            variable.save_value(values.copy())
        for variable, log in self.own:
            variable.save_value(np.ones(log.shape) if log.value is None else np.exp(log.value))

    def standing(self) -> Standing:
        """At the values that were placed."""
        sinr = self._variables[2]
        if self._weights is None:
            cost = log_cost(self._objective)
        else:
            cost = float(-self._weights @ np.log(sinr.value))
        excesses = [log_ratios(each).max() for each in self._constraints if has(each, sinr)]
        return Standing(cost, max(excesses, default=-np.inf))

    def failures(self) -> list[str]:
        """Which constraints the placed values break, and by how much."""
        found = []
        for number, constraint in enumerate(self._constraints, 1):
            excesses = log_ratios(constraint).ravel()
            failing = np.flatnonzero(excesses > 10 * TOLERANCE)
            if not failing.size:
                continue
            where = f" at the indices {failing.tolist()}" if excesses.size > 1 else ""
            factor = np.exp(excesses.max())
            named = f"constraint {number} ({shown(constraint)})"
            found.append(f"{named} fails{where} by a factor of {factor:.6g}")
        return found
