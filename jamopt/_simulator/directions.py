"""The steady channels that a jammer tries if it may stand anywhere.

A detector's squared error is linear in the distribution of the jammer's channel, so the worst one
does not fade. Each of these is heard as loudly as the stated jammer.
"""

import weakref

import numpy as np

from jamopt._base import linalg
from jamopt._base.types import ComplexArray
from jamopt.scenario import Antennas, Scenario

_MOST_DIRECTIONS = 512  # that the rows of a changing channel fill

# A search asks for the same few again and again.
_found: weakref.WeakKeyDictionary[Scenario, dict[tuple[str, int], ComplexArray]]
_found = weakref.WeakKeyDictionary()


def steady_channels(scenario: Scenario, antennas: Antennas) -> ComplexArray:
    """Those of this kind that a jammer can fill, the worst first: (count, M)."""
    known = _found.setdefault(scenario, {})
    key = antennas.direction, antennas.user
    if key not in known:
        vectors = _directions(scenario, *key)
        (gain,) = scenario.channels.gains[scenario.transmitters.is_jammer]
        norms = np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)
        known[key] = np.sqrt(gain * scenario.antennas) * vectors / norms
    return known[key]


def _directions(scenario: Scenario, direction: str, user: int) -> ComplexArray:
    """The directions of this kind against this user, at any norm."""
    table = scenario.transmitters
    R = table.covariance[user]
    if direction == "level":
        by_site = linalg.cut(linalg.dense(R), scenario.antennas // scenario.sites)
        strongest = _at_fixed_phase(np.linalg.eigh(by_site)[1][:, :, -1])
        return np.asarray(np.exp(1j * np.angle(strongest)).reshape(1, -1))
    if direction == "strongest":
        values, vectors = linalg.eigh(R)
    else:
        others = table.mean_power * ~table.is_jammer
        others[user] = 0
        rest = linalg.combination(others, table.covariance) + np.eye(R.shape[-1])
        values, vectors = linalg.Cholesky(rest).diagonalise(R)
        vectors = R @ vectors
    count = _MOST_DIRECTIONS if scenario.is_changing else max(scenario.jammer_antenna_counts)
    order = np.argsort(-values.ravel(), kind="stable")[:count]
    blocks, columns = np.unravel_index(order, values.shape)
    whole = np.zeros((len(order), *values.shape), np.complex128)
    whole[np.arange(len(order)), blocks] = _at_fixed_phase(vectors[blocks, :, columns])
    return whole.reshape(len(order), -1)


def _at_fixed_phase(vectors: ComplexArray) -> ComplexArray:
    """Eigenvectors (n, m) at a phase that does not depend on LAPACK's choice.

    The reference has no symmetry, so that none of an array's eigenvectors is orthogonal to it.
    """
    places = np.arange(vectors.shape[1])
    reference = np.exp(1j * places**2) / (1 + places)
    return np.asarray(vectors * np.exp(-1j * np.angle(vectors @ reference))[:, None])
