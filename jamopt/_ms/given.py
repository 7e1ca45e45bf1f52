"""The SINR of a given matrix A, sorted by whose powers scale each of its terms."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jamopt._base import linalg
from jamopt._base.types import ComplexArray, RealArray
from jamopt._ms.form import selected
from jamopt.scenario import DATA, Channels, Transmitters


class Moments(NamedTuple):
    """ρ(A) = s |g|² / Σ terms, at full power.

    terms[g, h] is proportional to the data powers of group g and the pilot powers of group h.
    """

    signal: float  # s
    gain: complex  # g = tr(Aᴴ R_k)
    terms: RealArray


def moments(
    table: Transmitters,
    user: int,
    A: ComplexArray,
    group: NDArray[np.int_],
    snapshots: Mapping[int, ComplexArray] | None = None,
) -> Moments:
    """`group` numbers each transmitter, and the noise is in group 0.

    A row with `snapshots` (n, M) has their fourth moments instead of the model's.
    """
    R, count = table.covariance, group.max() + 1
    (signal, weights), energy = table.weights(user), table.pilot_energy(user)
    # Only those who are heard on the user's pilot have coherent terms.
    on_pilot = np.union1d(energy.nonzero()[0], [user])
    channels = Channels(*(selected(part, on_pilot) for part in table.channels))
    gains = np.zeros(len(R), np.complex128)
    gains[on_pilot] = linalg.inner(A[None], channels.covariance)[0]
    # What E |hᴴ A h|² has beyond Rayleigh fading's tr(Aᴴ R A R) + |tr(Aᴴ R)|².
    beyond = np.zeros(len(R))
    beyond[on_pilot] = -channels.steady_overlaps(A)
    for row, h in (snapshots or {}).items():
        if energy[row]:
            beyond[row] = _beyond_rayleigh(A, h)
    coherent = weights * abs(gains) ** 2 + energy * table.full_power[:, DATA] * beyond
    terms = np.diag(np.bincount(group, coherent, count)).astype(float)
    for g in np.unique([0, *group[energy > 0]]):
        rows = np.flatnonzero((group == g) & (energy > 0))
        B = linalg.combination(energy[rows], selected(R, rows))
        linalg.diagonal(B)[...] += g == 0
        # tr(Aᴴ Q A B) = tr(Q · A B Aᴴ)
        ABA = linalg.product(linalg.product(A, B), linalg.adjoint(A))
        heard = table.full_power[:, DATA] * linalg.inner(R, ABA[None])[:, 0].real
        terms[:, g] += np.bincount(group, heard, count)
        terms[0, g] += linalg.diagonal(ABA).real.sum()
    return Moments(signal, complex(gains[user]), terms)


def inverse_sinr(
    table: Transmitters,
    user: int,
    A: ComplexArray,
    group: NDArray[np.int_],
    snapshots: Mapping[int, ComplexArray] | None = None,
) -> RealArray | None:
    """The terms of `moments` scaled to add up to 1/ρ(A); None if no signal gets through."""
    signal, gain, terms = moments(table, user, A / (np.abs(A).max() or 1.0), group, snapshots)
    if signal * abs(gain) ** 2 == 0:
        return None
    with np.errstate(over="ignore"):
        terms /= signal * abs(gain) ** 2
    return terms if np.isfinite(terms).all() else None


def _beyond_rayleigh(A: ComplexArray, snapshots: ComplexArray) -> float:
    whole = linalg.dense(A)[None]
    h = snapshots[None]
    R = linalg.product(h.swapaxes(1, 2), h.conj()) / len(snapshots)
    each = (linalg.product(h.conj(), whole) * h).sum(axis=2)
    trace = linalg.inner(linalg.product(R, whole), linalg.product(whole, R)).real.item()
    return float(np.mean(abs(each) ** 2) - abs(each.mean()) ** 2 - trace)
