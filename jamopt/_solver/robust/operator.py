"""The parts of C = C₀ + ζ C_p + (1 - ζ) C_d + ζ(1 - ζ) C_pd, applied to matrices."""

import numpy as np

from jamopt import _ms
from jamopt._attacks.kind import Candidate
from jamopt._base.linalg import combination, inner, product
from jamopt._base.types import ComplexArray, RealArray
from jamopt.scenario import DATA, JAMMERS, PILOT, USERS, Transmitters, energy_shares


class Unjammed:
    """C₀ at one φ: B₀, Q₀, and the signed terms of all but the jammers."""

    def __init__(self, form: _ms.Form, phi: float) -> None:
        self.form = form
        self.phi = phi
        shares = energy_shares(phi, 0)
        shares[JAMMERS] = 0
        self.B, self.Q = form.covariances(shares)
        terms, weights = form.signed_terms()
        kept = ~weights[JAMMERS].astype(bool) & weights.any(axis=0)
        self.terms = terms[kept]
        self.weights = shares.prod(axis=1) @ weights[:, kept]
        self.users_weights = weights[USERS, kept]
        self.signal = shares.prod(axis=1) @ form.signal
        self.R = form.table.covariance[form.user]

    def apply(self, A: ComplexArray) -> ComplexArray:
        return product(product(self.Q, A), self.B) + coherent(self.terms, self.weights, A)


class Jamming:
    """A candidate's part: P and D, which it adds to B and Q at full power, and signed terms."""

    def __init__(self, table: Transmitters, user: int, candidate: Candidate) -> None:
        (_, steady, R), full, self.zetas = candidate
        unit = table.unit_pilot_energy(user)[-len(R) :]
        e, d = unit * full[:, PILOT], full[:, DATA]
        self.P = combination(e, R)
        self.D = combination(d, R)
        self.hits_pilot = bool(e.any())
        vectors = steady.swapaxes(0, 1).reshape(R.shape[1], -1, R.shape[2])
        self.terms, self.weights = _ms.signed_terms(
            R, e * d, vectors, (e * d).repeat(steady.shape[2])
        )

    def parts(self, A: ComplexArray, QA: ComplexArray, AB: ComplexArray) -> ComplexArray:
        """C_p a, C_d a and C_pd a, given Q₀ A and A B₀."""
        data = product(self.D, AB)
        if not self.hits_pilot:
            return np.array([0 * A, data, 0 * A])
        both = product(self.D, product(A, self.P)) + coherent(self.terms, self.weights, A)
        return np.array([product(QA, self.P), data, both])


def coherent(terms: ComplexArray, weights: RealArray, A: ComplexArray) -> ComplexArray:
    """Σ w r rᴴ a."""
    return combination(weights * inner(terms, A[None])[:, 0], terms) if len(terms) else 0 * A
