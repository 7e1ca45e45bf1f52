"""The SINR of a given matrix A, sorted by whose powers scale each of its terms."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jamopt._base import linalg
from jamopt._base.types import ComplexArray, RealArray
from jamopt._ms.form import selected
from jamopt.scenario import DATA, DISTORTION, PILOT, SIGNAL, Channels, Transmitters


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
    """`group` numbers each transmitter, or each of its two parts. The noise is in group 0.

    The converters' noise goes with the distortion. A row with `snapshots` (n, M) has their fourth
    moments instead of the model's.
    """
    R, count = table.covariance, group.max() + 1
    group = np.broadcast_to(group, (2, len(R)))
    pilot, data = table.pilot_parts(user), table.data_parts
    energy = pilot.sum(axis=0)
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
    both = data[:, None] * pilot
    signal = float(both[SIGNAL, SIGNAL, user])
    coherent = both * (abs(gains) ** 2 + beyond)
    coherent[SIGNAL, SIGNAL, user] = signal * beyond[user]
    terms = np.zeros((count, count))
    np.add.at(terms, (group[:, None], group[None]), coherent)

    share = table.converter_share
    groups = np.arange(count) if share else np.unique([0, *group[pilot > 0]])
    ABA = np.empty((len(groups), *A.shape), np.complex128)
    for g, product in zip(groups, ABA, strict=True):
        levels = (pilot * (group == g)).sum(axis=0)
        rows = levels.nonzero()[0]
        B = linalg.combination(levels[rows], selected(R, rows))
        linalg.diagonal(B)[...] += (1 + share) * (g == 0)
        if share:
            linalg.diagonal(B)[...] += table.converter_noise(PILOT, group[DISTORTION] == g)
        product[...] = linalg.product(linalg.product(A, B), linalg.adjoint(A))

    # tr(Aᴴ Q A B) = tr(Q · A B Aᴴ), for all groups in one pass over the covariances.
    heard = data[:, :, None] * linalg.inner(R, ABA).real
    by_antenna = linalg.diagonal(ABA).real
    if share:
        overlaps = np.tensordot(table.antenna_gains, by_antenna, ([1, 2], [1, 2]))
        heard[DISTORTION] += share * table.air_power[:, DATA, None] * overlaps
    np.add.at(terms, (group[:, :, None], groups), heard)
    terms[0, groups] += (1 + share) * by_antenna.sum(axis=(1, 2))
    return Moments(signal, complex(gains[user]), terms)


def sinrs_of(table: Transmitters, matrices: ComplexArray) -> RealArray:
    """ρ(A) of all users at once, at full power, from their matrices (K, L, m, m)."""
    largest = abs(matrices).max(axis=(1, 2, 3), keepdims=True)
    A = matrices / np.where(largest > 0, largest, 1.0)
    users = list(range(table.user_count))
    own = users, users
    pilot, data = table.pilot_parts(users), table.data_parts
    energies = pilot.sum(axis=1)
    B, Q = table.received(PILOT, energies), table.received(DATA, table.data_power)
    unwanted = np.einsum("klab,klab->k", (Q @ A).conj(), A @ B).real
    squares = abs(linalg.inner(A, table.covariance)) ** 2
    weights = energies * table.data_power
    if table.channels.steady.size:
        unwanted -= [w @ table.channels.steady_overlaps(X) for w, X in zip(weights, A, strict=True)]
    (aimed, leaked), (sent, distorted) = pilot[users, :, users].T, data[:, users]
    weights[own] = aimed * distorted + leaked * (sent + distorted)
    unwanted += (weights * squares).sum(axis=1)
    wanted = aimed * sent * squares[own]
    return np.asarray(wanted / np.where(wanted > 0, unwanted, 1.0))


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
