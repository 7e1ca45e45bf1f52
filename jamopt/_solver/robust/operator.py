"""The parts of C = C₀ + ζ C_p + (1 - ζ) C_d + ζ(1 - ζ) C_pd, applied to matrices."""

import numpy as np

from jamopt import _ms
from jamopt._attacks.kind import Candidate
from jamopt._base.linalg import combination, diagonal, product
from jamopt._base.types import ComplexArray, RealArray
from jamopt._solver.robust.coherent import Coherent
from jamopt.scenario import DATA, JAMMERS, PILOT, USERS, Transmitters, energy_shares


class Unjammed:
    """C₀ at one φ: B₀, Q₀, and the coherent terms of all but the jammers."""

    def __init__(self, form: _ms.Form, phi: float) -> None:
        self.form = form
        self.phi = phi
        shares = energy_shares(phi, 0)
        shares[JAMMERS] = 0
        self.B, self.Q = form.covariances(shares)
        self.coherent = _coherent(form, form.weights.at(shares), form.steady_weights.at(shares))
        slopes = form.weights.slopes(shares)[USERS], form.steady_weights.slopes(shares)[USERS]
        # Its derivatives in the users' pilot share and in their data share.
        self.coherent_slopes = [_coherent(form, *pair) for pair in zip(*slopes, strict=True)]
        self.signal = shares.prod(axis=1) @ form.signal
        self.R = form.table.covariance[form.user]

    def apply(self, A: ComplexArray) -> ComplexArray:
        return product(product(self.Q, A), self.B) + self.coherent.apply(A)


class Jamming:
    """A candidate's part: P and D, which it adds to B and Q at full power, and coherent terms."""

    def __init__(self, table: Transmitters, user: int, candidate: Candidate) -> None:
        (_, steady, R), full, self.zetas = candidate
        unit = table.unit_pilot_energy(user)[-len(R) :]
        e, d = unit * full[:, PILOT], full[:, DATA]
        self.P = combination(e, R)
        self.D = combination(d, R)
        if table.converter_share:
            noise = table.converter_share * np.tensordot(full.T, diagonal(R).real, 1)
            diagonal(self.P)[...] += noise[PILOT]
            diagonal(self.D)[...] += noise[DATA]
        self.hits_pilot = bool(self.P.any())
        self.coherent = Coherent.of(R, e * d, _ms.by_block(steady), (e * d).repeat(steady.shape[2]))

    def parts(self, A: ComplexArray, QA: ComplexArray, AB: ComplexArray) -> ComplexArray:
        """C_p a, C_d a and C_pd a, given Q₀ A and A B₀."""
        data = product(self.D, AB)
        if not self.hits_pilot:
            return np.array([0 * A, data, 0 * A])
        both = product(self.D, product(A, self.P)) + self.coherent.apply(A)
        return np.array([product(QA, self.P), data, both])


def _coherent(form: _ms.Form, weights: RealArray, steady_weights: RealArray) -> Coherent:
    """The form's terms with these weights."""
    kept = weights > 0
    seen = steady_weights > 0
    return Coherent.of(form.terms[kept], weights[kept], form.steady[:, seen], steady_weights[seen])
