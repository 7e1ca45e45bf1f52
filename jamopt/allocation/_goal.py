"""A geometric programme over the powers and the SINRs, as written and in logarithms."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality
from cvxpy.reductions import Dgp2Dcp

from jamopt._base.types import RealArray
from jamopt.allocation._statement import Named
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


class Variables(NamedTuple):
    """The model's. Each of `rates` is a lower bound on its weights (n, K) times log(1 + ρ)."""

    pilot: Any
    data: Any
    sinr: Any
    rates: Sequence[tuple[Any, RealArray]]

    @property
    def lower_bounds(self) -> list[Any]:
        return [self.sinr, *(variable for variable, _ in self.rates)]

    @property
    def everything(self) -> list[Any]:
        return [self.pilot, self.data, *self.lower_bounds]

    def values(self, powers: RealArray, sinrs: RealArray) -> list[RealArray]:
        """Those of `everything`, at these powers (2, K) and true SINRs."""
        rates = [(weights @ np.log1p(sinrs)).reshape(each.shape) for each, weights in self.rates]
        return [powers[0], powers[1], sinrs, *rates]

    def place(self, powers: RealArray, sinrs: RealArray) -> None:
        for variable, values in zip(self.everything, self.values(powers, sinrs), strict=True):
            variable.save_value(values.copy())


class Goal:
    """An objective and its constraints, with their convex form.

    Attributes:
        variables: The model's, without the rates that are not used.
        logs: The logarithm of each of those.
        pilot, data, sinr: The first three logarithms, (K,).
        own: Each of the user's own variables, with its logarithm.
        cost: The logarithm of the objective, to be minimised.
        on_sinrs: The constraints on a SINR or a rate, each as a convex term that is at most 0.
        on_powers: The others in the same form.
        definitions: The constraints that cvxpy adds, as for a minimum.
    """

    def __init__(self, objective: Any, named: Sequence[Named], variables: Variables) -> None:
        self._objective = objective
        self._named = named
        constraints = [each.constraint for each in named]
        whole = cp.Problem(objective, constraints)
        used = [pair for pair in variables.rates if has(whole, pair[0])]
        self.variables = variables._replace(rates=used)
        ours = self.variables.everything
        own = [variable for variable in whole.variables() if not has(variable, *ours)]

        # cvxpy does not say which logarithm is whose, so each variable goes in as a constraint too.
        tags = [variable <= 1 for variable in [*ours, *own]]
        convex, inverse = Dgp2Dcp().apply(cp.Problem(objective, [*constraints, *tags]))
        left = {constraint.id: constraint for constraint in convex.constraints}
        logs = [left.pop(inverse.cons_id_map[tag.id]).args[0] for tag in tags]
        self.logs = logs[: len(ours)]
        self.pilot, self.data, self.sinr = logs[:3]
        self.own = list(zip(own, logs[len(ours) :], strict=True))
        sign = 1 if isinstance(objective, cp.Minimize) else -1
        self.cost = sign * convex.objective.expr
        self.on_sinrs: list[Any] = []
        self.on_powers: list[Any] = []
        for given in constraints:
            term = left.pop(inverse.cons_id_map[given.id]).expr
            terms = self.on_sinrs if has(given, *variables.lower_bounds) else self.on_powers
            terms += [term, -term] if isinstance(given, Equality) else [term]
        self.definitions = list(left.values())

    def place(self, powers: RealArray, sinrs: RealArray) -> None:
        """Give the model's variables these values, and the user's own those of the last solve."""
        self.variables.place(powers, sinrs)
        for variable, log in self.own:
            variable.save_value(np.ones(log.shape) if log.value is None else np.exp(log.value))

    def standing(self) -> Standing:
        """At the values that were placed."""
        bounds = self.variables.lower_bounds
        excesses = [log_ratios(each).max() for _, each in self._named if has(each, *bounds)]
        return Standing(log_cost(self._objective), max(excesses, default=-np.inf))

    def failures(self) -> list[str]:
        """Which constraints the placed values break, and by how much."""
        found = []
        for name, constraint in self._named:
            excesses = log_ratios(constraint).ravel()
            failing = np.flatnonzero(excesses > 10 * TOLERANCE)
            if not failing.size:
                continue
            where = f" at the indices {failing.tolist()}" if excesses.size > 1 else ""
            factor = np.exp(min(excesses.max(), 700))
            how = f"by a factor of {factor:.6g}" if excesses.max() < np.inf else "altogether"
            found.append(f"{name} ({shown(constraint)}) fails{where} {how}")
        return found
