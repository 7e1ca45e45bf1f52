"""Warnings about snapshots that do not look like channels, and so were probably misread."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from jamopt._base.types import AnyArray
from jamopt.errors import warn
from jamopt.scenario import Recording

_ENOUGH = 16  # numbers, or snapshots, before a pattern in them is no chance
_LITTLE = 0.03  # of the energy. In Rayleigh fading the weaker half has 0.15 or more


@dataclass
class Signs:
    """What the numbers seen so far have in common."""

    count: int = 0
    are_real: bool = True
    are_positive: bool = True

    def take(self, h: AnyArray, is_conjugated: bool) -> None:
        self.count += h.size
        self.are_real = self.are_real and not h.imag.any()
        if self.are_positive:
            stored = h.conj() if is_conjugated else h
            self.are_positive = not (np.any(stored.real < 0) or np.any(stored.imag < 0))

    def review(self) -> None:
        if self.are_real:
            warn(
                "the snapshots are real, and channels are complex. If real and imaginary parts, or "
                'magnitude and phase, lie along an axis, name it "part" (see shape and parts). If '
                'they are two variables, give both: variable = ["re", "im"]. Gains by site go '
                'under covariances, with an axis named "site".'
            )
        elif self.are_positive and self.count >= _ENOUGH:
            warn(
                "every real and imaginary part is positive, and a channel's take both signs. If "
                "they are stored around a constant, such as 0.5 or 127.5, give it as offset."
            )


def review_energies(recordings: Iterable[Recording | None], covariances: AnyArray) -> None:
    for recording, covariance in zip(recordings, covariances, strict=True):
        if recording is None:
            continue
        energies = np.sort(np.linalg.norm(recording.kept, axis=1) ** 2)
        weaker = energies[energies > 0][: np.count_nonzero(energies) // 2]
        # The whole recording's mean, since a rare burst may be missing from those that are kept.
        whole = np.trace(covariance).real * len(energies)
        if 2 * len(weaker) >= _ENOUGH and weaker.sum() < _LITTLE * whole:
            warn(
                "a few snapshots hold nearly all the energy. If they are junk, as in guard "
                'subcarriers, name that axis "subcarrier" (or "packet" or "symbol") and keep the '
                'good ones, as in select = { subcarrier = ["7..32", "34..59"] }. If the gains '
                "really span that much, as along a drive, one covariance describes only the "
                "strongest: select a stretch of like gains, or save each snapshot at one norm."
            )
            return
