"""One user's robust matrix at one φ: the receiver and the jammer's mixture answer each other.

Any A gives a lower bound, its worst case, and any mixture an upper bound. Each round adds the best
A against the last mixture to a basis, and the worst attacks on the last A to the candidates.
"""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from jamopt import _ms
from jamopt._attacks.attacks import Attacks
from jamopt._attacks.judge import Judge
from jamopt._attacks.kind import Outcome
from jamopt._base.types import ComplexArray
from jamopt._solver.robust.answer import Answer, Tangent
from jamopt._solver.robust.operator import Jamming, Unjammed
from jamopt._solver.robust.programme import Basis
from jamopt.solution import Attack

_JOINING = 6, 24  # candidates in a round: as many as the mixture has, within these
_PATIENCE = 3  # rounds for which an idle candidate stays
_FIRST_DISTANCE = 0.03  # between the bounds, before any is known
_CARRIED = 10  # matrices taken to the next φ


class Judged(NamedTuple):
    """A matrix with the attacks that are worst for it."""

    matrix: ComplexArray
    outcomes: list[Outcome]

    @property
    def sinr(self) -> float:
        return self.outcomes[0].sinr


class Round(NamedTuple):
    """The upper bound's tangent, the SINR that is reached, and the best A against the mixture."""

    tangent: Tangent
    sinr: float
    answer: ComplexArray
    is_closed: bool


class _Active(NamedTuple):
    attack: Attack
    jamming: Jamming
    last_used: int


class UserSearch:
    """The state of one user's search, which is carried from one φ to the next."""

    def __init__(self, attacks: Attacks, user: int, zeta: float, solver: str = "clarabel") -> None:
        self.attacks = attacks
        self.user = user
        self._solver = solver
        self._form = _ms.Form(attacks.table, user)
        self.programmes = 0
        self.entries = 0  # of all those programmes' cones, which their time follows
        self._active: dict[Hashable, _Active] = {}
        first = attacks.stated.outcome([interval.clip(zeta) for interval in attacks.stated.box])
        self._join(first)
        self._mix = {first.key: (1.0, self._active[first.key].jamming.zetas.clip(zeta))}
        self._recent: list[ComplexArray] = []
        # The best matrices at this φ: after a full search, and after any.
        self._searched: Judged | None = None
        self._latest: Judged | None = None

    @property
    def mixture(self) -> tuple[tuple[float, Attack], ...]:
        """The last mixed strategy, the likeliest attack first."""
        each = ((p, self._active[key].attack, zeta) for key, (p, zeta) in self._mix.items())
        pairs = ((p, a if isinstance(a.zeta, tuple) else a._replace(zeta=z)) for p, a, z in each)
        return tuple(sorted(pairs, key=lambda pair: -pair[0]))

    def best(self) -> Judged:
        """The best matrix at this φ, with its true worst case."""
        if self._latest and (not self._searched or self._latest.sinr > self._searched.sinr):
            self._latest = self._searched = self._better(self._judged(self._latest.matrix, True))
        assert self._searched
        return self._searched

    def begin(self, phi: float, gap: float, prove_first: bool = False) -> Round:
        """The first round at this φ, of a search that ends when its bounds are within `gap`.

        With `prove_first` its tangent is exact: near the best φ, no more may be needed.
        """
        self._table = self.attacks.table.fixed_users(phi)
        self._rest = Unjammed(self._form, phi)
        self._gap = gap
        self._searched = self._latest = None
        if self._form.is_zero or phi in (0, 1):
            self._searched = self._judged(0 * self._rest.R, True)
            return Round(Tangent(phi, 0, 0, 0, 0, 0), 0.0, 0 * self._rest.R, is_closed=True)
        self._basis = Basis(self._rest)
        for A in reversed(self._recent[-_CARRIED:]):
            self._basis.add(A)
        self._recent = self._recent[-1:]
        return self._answer(_FIRST_DISTANCE, prove_first)

    def step(self, last: Round) -> Round:
        """One cone programme, and the answer to the mixture that it gives."""
        self._basis.add(last.answer)
        self._improve(self._basis)
        return self._answer(max(1 - last.sinr / last.tangent.estimate, self._gap))

    def _answer(self, distance: float, prove: bool = False) -> Round:
        """The best A against the mixture, found well within the bounds' `distance`."""
        mixture = [(p, self._active[key].jamming, z) for key, (p, z) in self._mix.items()]
        answer = Answer(self._rest, mixture, self._recent[-1] if self._recent else None)
        tangent = answer.advance(distance / 30)
        exact = self._gap**2 / 2
        close = 1 - self._gap
        if prove:
            tangent = answer.advance(exact, proved=True)
        if self._latest is None:
            self._latest = self._consider(self._unit(answer.matrix))
        is_closed = False
        if self._latest.sinr >= close * tangent.estimate:
            # Only now are a full search and a proved bound worth their cost.
            tangent = answer.advance(exact, proved=True)
            if self._latest.sinr >= close * tangent.upper:
                is_closed = self.best().sinr >= close * tangent.upper
        return Round(tangent, self._latest.sinr, answer.matrix, is_closed)

    def _improve(self, basis: Basis) -> None:
        self.programmes += 1
        self.entries += len(self._active) * len(basis.matrices) ** 2
        A, level, weights, zetas = basis.best(
            [a.jamming for a in self._active.values()], self._solver
        )
        A = self._unit(A)
        used = {
            k: (p, z)
            for k, p, z in zip(self._active, weights.tolist(), zetas.tolist(), strict=True)
            if p
        }
        self._mix = used
        self._active = {
            key: each._replace(last_used=self.programmes) if key in used else each
            for key, each in self._active.items()
            if key in used or self.programmes - each.last_used < _PATIENCE
        }
        self._recent = [*self._recent[-_CARRIED:], A]
        found = self._consider(A, level)
        if not self._latest or found.sinr > self._latest.sinr:
            self._latest = found

    def _consider(self, A: ComplexArray, level: float = np.inf) -> Judged:
        """A after the quick search. Its programme's `level` stands for what lies off the grid."""
        found = self._judged(A, False, level)
        if self.attacks.is_proved or found.sinr <= level:
            return found
        return found._replace(outcomes=[found.outcomes[0]._replace(harm=1 / level)])

    def _judged(self, A: ComplexArray, thorough: bool, level: float = np.inf) -> Judged:
        outcomes = self.attacks.worst(Judge(self._table, self.user, A), thorough)
        least = min(level, outcomes[0].sinr * 2 if thorough else np.inf)
        new = [each for each in outcomes if each.sinr < least and each.key not in self._active]
        for outcome in new[: np.clip(len(self._mix), *_JOINING)]:
            self._join(outcome)
        return Judged(A, outcomes)

    def _better(self, found: Judged) -> Judged:
        return self._searched if self._searched and self._searched.sinr > found.sinr else found

    def _join(self, outcome: Outcome) -> None:
        jamming = Jamming(self.attacks.table, self.user, self.attacks.candidate(outcome.attack))
        self._active[outcome.key] = _Active(outcome.attack, jamming, self.programmes)

    def _unit(self, A: ComplexArray) -> ComplexArray:
        return np.asarray(A / np.vdot(self._rest.R, A))
