"""Snapshots that repeat one another, up to a phase, a gain or rounding.

Two snapshots lie 1 - |uᴴ v|² apart, at unit norm. Copies are not just near: a wide gap parts them
from all others, which chance and a line of sight do not leave.
"""

import dataclasses

import numpy as np

from jamopt._base.types import ComplexArray, RealArray
from jamopt.scenario._recording import Recording

_PROBES = 100
_ROUNDING, _FARTHEST = 1e-12, 1e-3  # distances
_GAP = 300  # a factor
_NOTABLE = 0.05  # of the probes; chance gives two antennas' snapshots a gap once in 300


def without_copies(recording: Recording) -> Recording:
    """The recording with each snapshot once, at the mean power of its copies; or else itself."""
    snapshots = recording.kept[recording.kept.any(axis=1)]
    energies = np.linalg.norm(snapshots, axis=1) ** 2
    units = snapshots / np.sqrt(energies)[:, None]
    if len(units) > 1 and np.allclose(snapshots, snapshots[0], rtol=1e-6, atol=0):
        reach = _FARTHEST
    elif (reach := _reach(units)) == 0:
        return recording
    distinct = []
    while len(units):
        is_copy = _distances(units[:1], units)[0] <= reach
        distinct.append(units[0] * np.sqrt(energies[is_copy].mean()))
        units, energies = units[~is_copy], energies[~is_copy]
    once = Recording.of(distinct, fit=recording.is_fitted)
    return dataclasses.replace(once, gain=recording.gain)


def _reach(units: ComplexArray) -> float:
    """The distance within which snapshots are copies, or 0 if there are hardly any."""
    if len(units) < 3:
        return 0.0
    probes = units[:: -(-len(units) // _PROBES)]
    distances = np.sort(_distances(probes, units), axis=1)[:, 1:]
    near, far = distances[:, :-1], distances[:, 1:]
    is_gap = (near < _FARTHEST) & (far > _GAP * near)
    has_gap = is_gap.any(axis=1)
    if np.sum(has_gap) <= max(_NOTABLE * len(probes), 1):
        return 0.0
    edges = np.flatnonzero(has_gap), is_gap.argmax(axis=1)[has_gap]
    return float(np.median(np.sqrt(near[edges] * far[edges])))


def _distances(some: ComplexArray, others: ComplexArray) -> RealArray:
    return np.asarray(np.maximum(1 - abs(some.conj() @ others.T) ** 2, _ROUNDING))
