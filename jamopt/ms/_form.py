"""The one general form of a user's SINR: who leaves what on its pilot and in its data.

With pilot powers p_i and data powers d_i, and sums over the users and the jammer,

    B = I + Σ leak_i p_i R_i        Q = I + Σ d_i R_i
    ρ(A) = gain p_k d_k |tr(Aᴴ R_k)|² / (tr(Aᴴ Q A B) + Σ coherent_i p_i d_i |tr(Aᴴ R_i)|²)

which is the paper's (12) and (34).
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from jamopt._types import ComplexArray, RealArray
from jamopt.ms._rounding import EPSILON, FATAL, NEGLIGIBLE, condition, review
from jamopt.scenario import Powers, Scenario

# An array of levels holds p_t, p_d, q_t and q_d. This is how their energies move with φ and ζ.
LEVELS_BY_SHARE = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])

# Each user's pilot and data power as a multiple of the common p_t and p_d: (2, K).
Profile = RealArray


class Weights(NamedTuple):
    """The constants of the form. Each array lists the K users and then the jammer."""

    aimed: RealArray  # the part of leak that is the pilot sequence itself, not distortion
    leak: RealArray
    coherent: RealArray
    gain: float


def weights(scenario: Scenario, user: int) -> Weights:
    """The constants for one user. Under "any", that user is the one attacked."""
    count, tau = scenario.user_count, scenario.pilot_length
    distortion = np.full(count + 1, scenario.user_impairment**2)
    distortion[-1] = scenario.jammer_impairment**2
    aim = np.zeros(count + 1)
    aim[user] = 1
    aim[-1] = 1 / count if scenario.target_index == "all" else user in scenario.attacked
    aimed = tau * (1 - distortion) * aim
    leak = aimed + distortion
    coherent = leak.copy()
    # This is leak - gain, written without the subtraction.
    coherent[user] = distortion[user] * (1 + aimed[user])
    return Weights(aimed, leak, coherent, float(aimed[user] * (1 - distortion[user])))


class Form:
    """One user's SINR as a function of the four levels p_t, p_d, q_t and q_d.

    Attributes:
        slopes: What one unit of each level adds to B (pilot levels) or to Q (data levels).
        terms: The covariances with a coherent term. The user's own always comes first.
        coherent: Their weights for each unit of p_t p_d (row 0) and of q_t q_d (row 1).
        gain: The signal's weight for each unit of p_t p_d.
    """

    def __init__(self, scenario: Scenario, user: int, profile: Profile | None = None) -> None:
        self.scenario, self.user = scenario, user
        constants = weights(scenario, user)
        users, own = scenario.users, scenario.users[user]
        products = np.ones(scenario.user_count + 1)
        if profile is None:
            data = scenario._user_sum
            pilot = constants.aimed[user] * own + scenario.user_impairment**2 * data
        else:
            pilot, data = _mix(constants.leak[:-1] * profile[0], users), _mix(profile[1], users)
            products[:-1] = profile[0] * profile[1]
        self.slopes = (pilot, data, constants.leak[-1] * scenario.jammer, scenario.jammer)
        self.traces = np.array([slope.trace().real for slope in self.slopes])
        self.gain = float(constants.gain * products[user])

        coherent = constants.coherent * products
        kept = np.array([user, *(i for i in np.flatnonzero(coherent) if i != user)])
        is_jammer = kept == scenario.user_count
        self.terms = [users[i] if i < len(users) else scenario.jammer for i in kept]
        self.coherent = coherent[kept] * np.array([~is_jammer, is_jammer])

    @property
    def is_zero(self) -> bool:
        """Whether the SINR is 0 at all levels."""
        return self.gain == 0 or not self.terms[0].any()

    def covariances(self, levels: RealArray) -> tuple[ComplexArray, ComplexArray]:
        """B and Q."""
        B, Q = (levels[i] * self.slopes[i] + levels[i + 2] * self.slopes[i + 2] for i in (0, 1))
        for matrix in (B, Q):
            np.einsum("ii->i", matrix)[:] += 1
        return B, Q

    def signal_weight(self, levels: RealArray) -> RealArray:
        """s, for levels of shape (..., 4)."""
        return self.gain * levels[..., 0] * levels[..., 1]

    def term_weights(self, levels: RealArray) -> RealArray:
        """The w_i of `terms`, for levels of shape (..., 4)."""
        return np.asarray((levels[..., 0::2] * levels[..., 1::2]) @ self.coherent)

    def largest_trace(self, levels: RealArray) -> float:
        """A bound on cond B and cond Q that costs nothing, as no eigenvalue is below 1."""
        added = levels * self.traces
        return 1 + float(max(added[0] + added[2], added[1] + added[3]))

    def rounding_floor(self, levels: RealArray) -> float:
        """1e-16 · max(cond B, cond Q), or a bound on it where that bound is negligible."""
        bound = EPSILON * self.largest_trace(levels)
        if bound <= NEGLIGIBLE:
            return bound
        return EPSILON * max(map(condition, self.covariances(levels)))

    def sinr_of(self, A: ComplexArray, levels: RealArray) -> float:
        """ρ(A), the SINR of any matrix."""
        B, Q = self.covariances(levels)
        A = A / (np.abs(A).max() or 1.0)
        overlaps = np.array([abs(np.vdot(A, term)) ** 2 for term in self.terms])
        noise = np.vdot(Q @ A, A @ B).real + self.term_weights(levels) @ overlaps
        return float(self.signal_weight(levels) * overlaps[0] / noise) if noise else 0.0


def forms(
    scenario: Scenario, powers: Powers, users: Iterable[int] | None = None
) -> Iterator[tuple[Form, RealArray]]:
    """The users' forms with their levels, one at a time. Rounding is judged after the last."""
    table = powers.by_transmitter(scenario.user_count)
    alike = not np.ptp(table[:, :-1], axis=1).any()
    profile = None if alike else table[:, :-1]
    levels = np.array([*(table[:, 0] if alike else (1.0, 1.0)), *table[:, -1]])
    floor = 0.0
    for user in range(scenario.user_count) if users is None else users:
        form = Form(scenario, user, profile)
        floor = max(floor, form.rounding_floor(levels))
        if floor > FATAL:
            break
        yield form, levels
    review(floor)


def _mix(factors: RealArray, matrices: ComplexArray) -> ComplexArray:
    return np.asfortranarray(np.einsum("k,kij->ij", factors, matrices))
