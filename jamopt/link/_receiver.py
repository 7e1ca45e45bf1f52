"""An MS receiver to apply to samples, and its file."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jamopt._attacks.matrices import Matrices
from jamopt._base import checks, linalg
from jamopt._base.files import PathLike, output_path, replacing
from jamopt._base.threads import threads_for
from jamopt._base.types import ComplexArray, RealArray
from jamopt._problem import ProblemLike, as_scenario
from jamopt._receivers.linear import apply
from jamopt._sources.formats import read_array
from jamopt.errors import InputError
from jamopt.link import _signals
from jamopt.scenario import DATA, PILOT, Powers, Scenario, collapsed

FORMAT_VERSION = 3
_STORED = ("estimators", "pilots", "phi", "zeta", "noise_power")
SUFFIXES = (".npz", ".mat")


@dataclass(frozen=True, eq=False)
class Receiver:
    """Detects every user's symbols with x̂ = (A y_k)ᴴ y_d, scaled so that E[x̂ | x] = x.

    Attributes:
        estimators: The matrices A for samples at a noise power of 1, (K, M, M).
        pilots: The users' pilots, (τ, K): orthonormal, but equal where users share one.
        powers: The powers that it was designed for.
        phi: The users' pilot share behind those powers.
        zeta: The jammers', or with independent splits each one's.
        noise_power: The noise power of the samples that `detect` is given, linear.
        snapshot_marks: Checksums of the snapshots that it was designed on, if there were any.
        has_own_powers: Whether the users send `powers`, as an `Allocation` chose them. Then only
            interferers follow `phi`.
    """

    estimators: ComplexArray
    pilots: ComplexArray
    powers: Powers
    phi: float
    zeta: Any
    noise_power: float = 1.0
    snapshot_marks: frozenset[int] = field(default=frozenset(), repr=False, kw_only=True)
    has_own_powers: bool = field(default=False, repr=False, kw_only=True)

    @classmethod
    def design(
        cls,
        scenario: ProblemLike,
        phi: float,
        zeta: float,
        *,
        pilots: ArrayLike | None = None,
        noise_power: float = 1.0,
        user_zetas: Sequence[float] = (),
    ) -> "Receiver":
        """The MS receiver at these shares. The pilots default to those of `link.pilots`.

        `user_zetas` designs each user's matrix for a ζ of its own, as `Solution` lists them.
        """
        scenario = as_scenario(scenario)
        phi = checks.real("phi", phi, 0, 1)
        zeta = checks.real("zeta", zeta, 0, 1)
        zetas = checks.shares("user_zetas", user_zetas)
        count = scenario.user_count
        if zetas.shape not in ((0,), (count,)):
            raise InputError(f"user_zetas needs one share for each of the {count} users.")
        with threads_for(scenario.channels.covariance.shape[-1]):
            matrices = Matrices.designed(
                scenario.transmitters, phi, zetas.tolist() or [zeta] * count
            )
        return cls.holding(scenario, matrices.blocks, phi, zeta, pilots, noise_power)

    @classmethod
    def holding(
        cls,
        scenario: Scenario,
        blocks: ComplexArray,
        phi: float,
        zeta: float | tuple[float, ...],
        pilots: ArrayLike | None = None,
        noise_power: float = 1.0,
    ) -> "Receiver":
        """The receiver with these matrices, (K, L, m, m)."""
        own = _signals.user_pilots(scenario)
        sequences = own if pilots is None else checks.numeric("pilots", pilots)
        if not _signals.are_alike(sequences, own):
            raise InputError(
                f"pilots must have the shape {own.shape}, with orthonormal columns that are equal "
                "where users share a pilot."
            )
        return cls(
            linalg.dense(blocks),
            sequences.astype(np.complex128),
            scenario.powers(phi, zeta),
            float(phi),
            zeta if isinstance(zeta, tuple) else float(zeta),
            checks.real("noise_power", noise_power, 1e-300),
        )

    def unjammed_powers(self, scenario: Scenario) -> RealArray:
        """The pilot and data power of each user and interferer of `scenario` under it: (n, 2)."""
        powers = scenario.transmitters.unjammed_powers(self.phi)
        if self.has_own_powers:
            powers[: scenario.user_count, PILOT] = self.powers.user_pilot
            powers[: scenario.user_count, DATA] = self.powers.user_data
        return powers

    def detect(self, pilot: ArrayLike, data: ArrayLike) -> ComplexArray:
        """Symbol estimates (..., K, L) from pilot blocks (..., M, τ) and data (..., M, L)."""
        count, size = self.estimators.shape[:2]
        Y_t, Y_d = _signals.checked_samples(pilot, data, size, len(self.pilots))
        projected = _signals.project(Y_t, self.pilots)
        combiners = apply(self.estimators[:, None], projected.reshape(-1, count, size))
        return np.asarray(combiners.conj().reshape(projected.shape) @ Y_d / self.noise_power)

    def save(self, path: PathLike) -> None:
        """Write a .npz, or a .mat, in which the matrices are M × M × K as MATLAB likes them.

        It takes the oldest format that holds it: 2 with shared pilots, interferers or powers that
        differ in a group, and 3 with powers of its own.
        """
        path = output_path(path, SUFFIXES)
        powers = self.powers.to_dict()
        count = len(self.estimators)
        is_plain = sum(map(np.size, [*powers.values(), self.zeta])) == 5 and _signals.are_alike(
            self.pilots, np.eye(len(self.pilots), count)
        )
        fields: dict[str, Any] = {name: getattr(self, name) for name in _STORED}
        version = 1 if is_plain else 2
        if self.has_own_powers:
            version = 3
            fields["has_own_powers"] = 1
        fields |= {"format_version": version, **powers}
        if version > 1:
            fields["has_interferers"] = int(self.powers.interferers is not None)
        if self.snapshot_marks:
            # Any release can read the file without these, so they need no format of their own.
            fields["snapshot_marks"] = np.array(sorted(self.snapshot_marks), float)
        with replacing(path) as scratch, scratch.open("wb") as file:
            if _is_mat(path):
                from scipy.io import savemat

                savemat(file, fields | {"estimators": np.moveaxis(self.estimators, 0, -1)})
            else:
                np.savez(file, **fields)

    @classmethod
    def load(cls, path: PathLike) -> "Receiver":
        """Read what `save` or `jamopt solve --save` wrote."""

        def number(name: str) -> float:
            return checks.real(f"{name} in {path}", read_array(path, name).squeeze(), 0)

        def level(name: str) -> float | tuple[float, ...]:
            values = read_array(path, name).ravel()
            return collapsed(np.array(checks.each(f"{name} in {path}", values, len(values), 0)))

        try:
            version = number("format_version")
        except InputError as error:
            raise InputError(f"{error} A receiver is what jamopt solve --save writes.") from None
        if version > FORMAT_VERSION:
            raise InputError(f"{path} was saved by a newer jamopt. Upgrade to read it.")
        A, sequences = (read_array(path, n).astype(np.complex128) for n in ("estimators", "pilots"))
        if _is_mat(path):
            A = np.moveaxis(np.atleast_3d(A), -1, 0)
        if A.ndim != 3 or A.shape[1] != A.shape[2] or sequences.shape[1:] != (len(A),):
            raise InputError(f"The estimators and pilots in {path} do not fit. Save it again.")
        powers = Powers(*map(level, Powers._fields))
        if version > 1 and number("has_interferers"):
            powers = powers.with_interferers((level("interferer_pilot"), level("interferer_data")))
        marks: frozenset[int] = frozenset()
        with suppress(InputError):
            marks = frozenset(map(int, read_array(path, "snapshot_marks").ravel()))
        shares = number("phi"), level("zeta")
        is_own = version > 2 and bool(number("has_own_powers"))
        return cls(
            A,
            sequences,
            powers,
            *shares,
            number("noise_power"),
            snapshot_marks=marks,
            has_own_powers=is_own,
        )

    @property
    def pilot_indices(self) -> tuple[int, ...]:
        """Each user's pilot, from 0. Others than those of `link.pilots` count as they come."""
        overlaps = abs(np.fft.ifft(self.pilots, axis=0, norm="ortho"))
        if np.allclose(overlaps.max(axis=0), 1):
            return tuple(overlaps.argmax(axis=0).tolist())
        firsts = (abs(linalg.adjoint(self.pilots) @ self.pilots) > 0.5).argmax(axis=0)
        return tuple(np.unique(firsts, return_inverse=True)[1].tolist())

    @property
    def pilot_length(self) -> int:
        return len(self.pilots)


def _is_mat(path: PathLike) -> bool:
    return Path(path).suffix.lower() == ".mat"
