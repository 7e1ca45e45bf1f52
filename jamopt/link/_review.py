"""Warnings about samples that a receiver cannot have been meant for.

The spare pilots hold noise and jamming, but no user's pilot. Jamming fills some directions, and the
rest show the noise floor. A user's pilot should stand out over all that. Each test is silent
wherever jamming could explain what it sees, or chance could.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import gammainc

from jamopt._base import linalg
from jamopt._base.linalg import adjoint
from jamopt._base.types import AnyArray, ComplexArray, RealArray
from jamopt._receivers.design import apply
from jamopt._receivers.estimates import inverse
from jamopt.errors import warn

_BLOCKS, _BLOCKS_IF_IN_DOUBT = 3, 64  # that are looked at
_ROUNDING = 1e-15
_NOTABLE = 4.0  # a factor in power
_CHANCE = 1e-9
_FLAT, _ENOUGH = 3, 24  # eigenvalues in each block, and samples in all, that make a floor


class SampleReview:
    """What one design expects of pilot blocks at a noise power of 1.

    Only IRC and nulling know how strong the users' pilots should be.
    """

    def __init__(
        self, design: object, pilot_length: int, dynamic_range: float, knows_spares: bool
    ) -> None:
        fields = vars(design)
        self._used = fields.get("used_pilots", np.unique(fields["pilot_indices"]))
        self._spare = np.setdiff1d(range(pilot_length if knows_spares else 0), self._used)
        self._converter_share = 1 / dynamic_range
        self._expected = None
        if "pilot_noise" in fields:
            B = inverse(fields["pilot_inverses"])
            linalg.diagonal(B)[...] -= fields["pilot_noise"].reshape(B.shape[1:3])
            traces = linalg.diagonal(B).real.sum(axis=(1, 2))
            squares = np.maximum((abs(B) ** 2).sum(axis=(1, 2, 3)), 1e-300)
            self._expected = B.sum(axis=0)
            self._energy = float(traces.sum())
            # The energy of all users' pilots fades like that of so many independent samples.
            self._freedom = self._energy**2 / float(squares.sum())

    def __call__(self, pilot: ComplexArray, data: ComplexArray, noise_power: float) -> None:
        """Look at a few of these blocks (N, M, τ) and (N, M, L), divided by √`noise_power`."""
        picks = _some_blocks(pilot, _BLOCKS)
        if not (len(picks) and len(self._spare)):
            return
        y, spares = self._projected(pilot[picks])
        if floor := self._wrong_floor(y, spares, pilot[picks], data[picks]):
            fitting = noise_power * floor
            warn(
                f"The spare pilots show a noise power of about {fitting:.2g}, and the receiver "
                f"takes it for {noise_power:.3g}. If the samples are at another scale, such as a "
                f"radio's counts, call detect with noise_power={fitting:.2g}."
            )
        elif self._expected is not None and not _stand_out(y, spares):
            more = self._projected(pilot[_some_blocks(pilot, _BLOCKS_IF_IN_DOUBT)])
            if self._users_are_missing(*more):
                warn(
                    "No user's pilot stands out from the spare pilots as it should, so these "
                    "estimates are noise. Check the key, the block numbers, the pilots, and that I "
                    "and Q are not swapped."
                )

    def _projected(self, pilot: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """The blocks on the pilots in use, (N, M, C), and on the spare ones, (N, M, n)."""
        projected = np.fft.ifft(pilot, norm="ortho")
        return projected[:, :, self._used], projected[:, :, self._spare]

    def _wrong_floor(
        self, y: ComplexArray, spares: ComplexArray, pilot: ComplexArray, data: ComplexArray
    ) -> float | None:
        """The noise power without the converters' part, if it is surely not 1."""
        ranks, floors, freedom = _floors(spares)
        samples = freedom.sum()
        floor = float(floors @ freedom / samples)
        if 1 / _NOTABLE <= floor <= _NOTABLE:
            return None
        converters = self._converter_share * float(np.mean(abs(pilot) ** 2))
        if floor < 1:
            is_sure = gammainc(samples, 2 * floor * samples) < _CHANCE
        else:
            is_sure = (
                floor > _NOTABLE * (1 + 2 * converters)
                and samples >= _ENOUGH
                and np.all(min(spares.shape[1:]) - ranks >= _FLAT)
                and _is_floor_of(np.concatenate([pilot, data], axis=2), floor)
                and self._users_are_scaled_too(y, spares, ranks, floor)
            )
        return max(floor - converters, floor / 2) if is_sure else None

    def _users_are_scaled_too(
        self, y: ComplexArray, spares: ComplexArray, ranks: AnyArray, floor: float
    ) -> bool:
        """Whether the users' pilots are as far over a high floor as they should be over noise."""
        if self._expected is None:
            return False
        vectors = np.linalg.svd(spares, full_matrices=False)[0]
        jamming = vectors * (np.arange(vectors.shape[2]) < ranks[:, None])[:, None]
        noise = y.shape[2] * np.sum(y.shape[1] - ranks)
        seen = _energy_without(y, jamming) / floor - noise
        expected = self._expected_without(jamming)
        return bool(max(6 * noise, expected / np.sqrt(min(floor, 36))) < seen < 6 * expected)

    def _users_are_missing(self, y: ComplexArray, spares: ComplexArray) -> bool:
        """Whether the pilots in use hold less than they should, by more than fading explains."""
        if _stand_out(y, spares):
            return False
        freedom = len(y) * self._freedom
        for rejected, seen, usual in _against_spares(y, spares):
            expected = self._expected_without(rejected)
            chance = gammainc(freedom, freedom * seen / (usual + expected))
            if expected > 2 * _NOTABLE * usual and chance < _CHANCE:
                return True
        return False

    def _expected_without(self, rejected: ComplexArray) -> float:
        """The mean of `_energy_without` for the users' pilots, over all of these blocks."""
        assert self._expected is not None
        rows = rejected.swapaxes(1, 2)
        lost = np.vdot(rows, apply(self._expected[None], rows)).real if rows.size else 0
        return max(float(len(rows) * self._energy - lost), 0.0)


def _some_blocks(pilot: ComplexArray, count: int) -> AnyArray:
    """The numbers of so many blocks from all over the batch, without those that are lost."""
    picks = np.arange(len(pilot))[:: max(len(pilot) // count, 1)][:count]
    return np.asarray(picks[pilot[picks].any(axis=(1, 2))])


def _stand_out(y: ComplexArray, spares: ComplexArray) -> bool:
    return any(seen > 2 * usual for _, seen, usual in _against_spares(y, spares))


def _against_spares(
    y: ComplexArray, spares: ComplexArray
) -> Iterator[tuple[ComplexArray, float, float]]:
    """The energy on the pilots in use, and on as many spare ones: as it is, and without jamming.

    Each comes with the columns (N, M, r) along which jamming was rejected.
    """
    used, count = y.shape[2], spares.shape[2]
    yield spares[:, :, :0], _energy(y), used * _energy(spares) / count
    if count > 2:
        # One spare pilot is kept out of the rejection, and so meets it as a user's pilot does.
        others, kept = spares[:, :, 1:], spares[:, :, :1]
        gram = adjoint(others) @ others
        linalg.diagonal(gram)[...] += count + _ROUNDING * _energy(others)
        rejected = adjoint(np.linalg.solve(np.linalg.cholesky(gram), adjoint(others)))
        yield rejected, _energy_without(y, rejected), used * _energy_without(kept, rejected)


def _energy(samples: ComplexArray) -> float:
    return float(np.vdot(samples, samples).real)


def _energy_without(samples: ComplexArray, rejected: ComplexArray) -> float:
    """The energy of samples (N, M, n), less their part along the columns (N, M, r)."""
    return max(_energy(samples) - _energy(adjoint(rejected) @ samples), 1e-300)


def _is_floor_of(samples: ComplexArray, floor: float) -> bool:
    """Whether whole blocks (N, M, T) have this floor too. Under jamming, more samples lower it."""
    antennas = samples.shape[1]
    some = np.nan_to_num(samples[:, :, : 4 * antennas], posinf=0, neginf=0)
    ranks, floors, _ = _floors(some)
    return bool(np.all(min(some.shape[1:]) - ranks > _FLAT) and np.all(floors > floor / 2))


def _floors(samples: ComplexArray) -> tuple[AnyArray, RealArray, AnyArray]:
    """Each block's jammed directions, the noise power in the rest, and the samples behind that.

    In blocks (N, M, n), the jamming ends at the first eigenvalue that noise with the power of the
    remaining ones could give.
    """
    _, antennas, count = samples.shape
    gram = adjoint(samples) @ samples if count < antennas else samples @ adjoint(samples)
    values = np.linalg.eigvalsh(gram)[:, ::-1]
    values = np.maximum(values, _ROUNDING * values[:, :1])
    ranks = np.arange(values.shape[1])
    rows, columns = antennas - ranks, count - ranks
    floors = np.cumsum(values[:, ::-1], axis=1)[:, ::-1] / (rows * columns)
    is_noise = values <= 1.2 * floors * (np.sqrt(rows) + np.sqrt(columns)) ** 2
    first = is_noise.argmax(axis=1)
    return first, floors[np.arange(len(values)), first], (rows * columns)[first]
