"""One geometric programme: the best powers for fixed matrices A and fixed attacks.

At a fixed A and ζ, 1/ρ_k is a posynomial in the users' powers. The variables are the logarithms
of the powers over their present values, so the programme is scaled well however far apart the
users are. It is stated in its convex form from whole vectors, which cvxpy compiles at once.
"""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from jamopt._solver.duel import Duel
from jamopt._types import RealArray
from jamopt.errors import JamoptError
from jamopt.ms._form import weights
from jamopt.scenario import Scenario

_REACH = math.log(1e3)  # of one step in a power
_NEGLIGIBLE = 1e-12  # of a posynomial's sum

# Clarabel's own steps, 0.99 of the way to a cone's edge, stall on some scenes with many users.
_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {"solver": "CLARABEL", "max_step_fraction": 0.9},
    {"solver": "CLARABEL", "max_step_fraction": 0.7},
    {"solver": "SCS", "max_iters": 2000},
)


class ProgrammeError(JamoptError):
    """The solver gave no usable answer."""


class Posynomial(NamedTuple):
    """1/ρ_k = Σ terms[i, j] d_i p_j / (d_k p_k), in powers relative to the present ones.

    The last row and column are what no user's power scales: the noise and the jammer.
    """

    user: int
    terms: RealArray


def posynomial(duel: Duel, powers: RealArray, zeta: float) -> Posynomial:
    """The general form of `ms` at the present MS matrix, sorted by whose power scales each term."""
    scenario, k = duel.scenario, duel.user
    point = duel.point(duel.phis.low, zeta)
    # With this scale of A the wanted signal is 1, so 1/ρ is the denominator alone.
    A, constants = point.estimator, weights(scenario, k)
    pilot, data = np.column_stack([powers, point.levels[2:]])
    R = [*scenario.users, scenario.jammer]
    terms = np.zeros((len(R), len(R)))
    # The transposes are in C order, which vdot takes without a copy.
    for j in {*np.flatnonzero(constants.leak).tolist(), len(R) - 1}:
        # tr(Aᴴ Q A B) = tr(Q · A B Aᴴ), and the noise goes with the jammer in both Q and B.
        AB = constants.leak[j] * pilot[j] * (A @ R[j]) + (j == len(R) - 1) * A
        ABA = np.asfortranarray(AB @ A.conj().T)
        terms[:, j] = data * [np.vdot(matrix.T, ABA.T).real for matrix in R]
        terms[-1, j] += ABA.trace().real
    overlaps = np.array([abs(np.vdot(A.T, matrix.T)) ** 2 for matrix in R])
    return Posynomial(k, terms + np.diag(constants.coherent * pilot * data * overlaps))


def best_step(
    scenario: Scenario, powers: RealArray, posynomials: list[Posynomial]
) -> tuple[RealArray, float]:
    """The change in the logarithm of each power, (2, K), and the gain that it promises in log ρ."""
    import cvxpy as cp  # a second to import, so only on use

    count = scenario.user_count
    worst = max(float(terms.sum()) for _, terms in posynomials)
    # Row K stands for the fixed powers, whose logarithm stays 0.
    pick = sparse.eye_array(count + 1, count, format="csr")
    x, y, gain = cp.Variable(count), cp.Variable(count), cp.Variable()

    rows, users, data, pilot, sizes = [], [], [], [], []
    for row, (k, terms) in enumerate(posynomials):
        i, j = np.nonzero(terms > _NEGLIGIBLE * terms.sum())
        rows += [row] * len(i)
        users += [k] * len(i)
        data += i.tolist()
        pilot += j.tolist()
        sizes += (terms[i, j] / worst).tolist()
    exponents = (pick[pilot] - pick[users]) @ x + (pick[data] - pick[users]) @ y + gain
    sums = sparse.csr_array((sizes, (rows, np.arange(len(rows)))))

    spent = budget_shares(scenario, powers)
    room = np.minimum(np.log((scenario.peak_power or np.inf) / powers), _REACH)
    programme = cp.Problem(
        cp.Maximize(gain),
        [
            sums @ cp.exp(exponents) <= 1,
            cp.multiply(spent[0], cp.exp(x)) + cp.multiply(spent[1], cp.exp(y)) <= 1,
            cp.vstack([x, y]) <= room,
            cp.vstack([x, y]) >= -_REACH,
        ],
    )
    outcomes = []
    for attempt in _ATTEMPTS:
        solver = attempt["solver"]
        try:
            with warnings.catch_warnings():
                # An inaccurate step does no harm: each is judged by the true worst case.
                warnings.simplefilter("ignore", UserWarning)
                programme.solve(**attempt)
        except cp.SolverError:
            outcomes.append(f"{solver} failed")
            continue
        if x.value is not None and np.isfinite(programme.value):
            return np.array([x.value, y.value]), float(programme.value)
        outcomes.append(f"{solver} ended as {programme.status}")
    raise ProgrammeError(" and ".join(dict.fromkeys(outcomes)))


def budget_shares(scenario: Scenario, powers: RealArray) -> RealArray:
    """The share of each user's energy budget that its pilot and its data take: (2, K)."""
    return np.asarray(powers / scenario._full_powers[:2, None])
