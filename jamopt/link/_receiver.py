"""A receiver to hand out: a design with its pilots, and what it was designed for."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jamopt._attacks.matrices import Matrices
from jamopt._base import checks, linalg
from jamopt._base.files import PathLike
from jamopt._base.threads import threads_for
from jamopt._base.types import AnyArray, ComplexArray, RealArray
from jamopt._problem import ON_A_DESIGN, ProblemLike, as_problem, as_scenario
from jamopt._receivers import book
from jamopt._receivers.design import Design
from jamopt._receivers.linear import Bilinear, bilinear, matrices_of
from jamopt._receivers.registry import ENTRIES
from jamopt.errors import InputError
from jamopt.link import _receiver_file
from jamopt.link._detector import Detector
from jamopt.link._pilots import own_pilots
from jamopt.link._review import SampleReview
from jamopt.scenario import DATA, PILOT, Powers, Scenario


@dataclass(frozen=True, eq=False)
class Receiver:
    """Detects every user's symbols. MS gives x̂ = (A y_k)ᴴ y_d, scaled so that E[x̂ | x] = x.

    Attributes:
        estimators: The matrices A of "ms" or "mmse-mr" for samples at a noise power of 1,
            (K, M, M). The other receivers have None.
        pilots: The users' pilots, (τ, K): orthonormal, but equal where users share one.
        powers: The powers that it was designed for.
        phi: The users' pilot share behind those powers.
        zeta: The jammers', or with independent splits each one's.
        noise_power: The noise power of the samples that `detect` is given, linear.
        snapshot_marks: Checksums of the snapshots that it was designed on, if there were any.
        has_own_powers: Whether the users send `powers`, as an `Allocation` chose them. Then only
            interferers follow `phi`.
        name: One of `DETECTORS`.
        detector: The arrays of a receiver without `estimators`, for the pilots of `link.pilots`.
        pilot_book: For such a receiver with other pilots, all τ of them: (τ, τ).
        spreading, dynamic_range: Those of the scenario that it was designed for.
    """

    estimators: Any
    pilots: ComplexArray
    powers: Powers
    phi: float
    zeta: Any
    noise_power: float = 1.0
    _: KW_ONLY
    snapshot_marks: frozenset[int] = field(default=frozenset(), repr=False)
    has_own_powers: bool = field(default=False, repr=False)
    name: str = "ms"
    detector: Any = field(default=None, repr=False)
    pilot_book: ComplexArray | None = field(default=None, repr=False)
    spreading: bool = field(default=False, repr=False)
    dynamic_range: float = field(default=math.inf, repr=False)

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
        receiver: str | None = None,
    ) -> "Receiver":
        """A built-in receiver at these shares.

        Args:
            scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
            phi, zeta: The users' and the jammer's pilot shares, from 0 to 1.
            pilots: The station's own, in place of `link.pilots`: each user's (τ, K), or the whole
                book (τ, τ). They may have any common scale, and be rounded. Interferers on pilots
                of their own need the whole book.
            noise_power: That of the samples that `detect` will be given, linear.
            user_zetas: For MS, a ζ for each user's matrix, as `Solution` lists them.
            receiver: One of `DETECTORS`; by default the problem's own.

        Returns:
            The `Receiver`.
        """
        problem = as_problem(scenario).with_receiver(receiver)
        problem.receiver.check_built_in()
        scenario = as_scenario(problem, ON_A_DESIGN)
        phi = checks.real("phi", phi, 0, 1)
        zeta = scenario.effective_zeta(checks.real("zeta", zeta, 0, 1))
        zetas = checks.shares("user_zetas", user_zetas).tolist()
        count = scenario.user_count
        if np.shape(zetas) not in ((0,), (count,)):
            raise InputError(f"user_zetas needs one share for each of the {count} users.")
        zetas = list(map(scenario.effective_zeta, zetas or [zeta] * count))
        entry = problem.receiver.entry
        with threads_for(scenario.channels.covariance.shape[-1]):
            if problem.receiver.is_ms:
                made: Design = bilinear(
                    scenario, Matrices.designed(scenario.transmitters, phi, zetas).blocks
                )
            else:
                made = entry.designed(scenario, scenario.powers(phi, zeta))
        return cls.holding(scenario, made, phi, zeta, pilots, noise_power, name=entry.name)

    @classmethod
    def holding(
        cls,
        scenario: Scenario,
        blocks: ComplexArray | Design,
        phi: float,
        zeta: float | tuple[float, ...],
        pilots: ArrayLike | None = None,
        noise_power: float = 1.0,
        *,
        name: str = "ms",
    ) -> "Receiver":
        """The receiver with these matrices (K, L, m, m), or with this design of `name`."""
        matrices = matrices_of(blocks) if callable(blocks) else blocks
        own, whole = own_pilots(scenario, pilots, ENTRIES[name].spares != "none")
        return cls(
            None if matrices is None else linalg.dense(matrices),
            own,
            scenario.powers(phi, zeta),
            float(phi),
            zeta if isinstance(zeta, tuple) else float(zeta),
            checks.real("noise_power", noise_power, 1e-300),
            name=name,
            detector=blocks if matrices is None else None,
            pilot_book=whole if matrices is None else None,
            spreading=scenario.spreading,
            dynamic_range=scenario.dynamic_range,
        )

    def unjammed_powers(self, scenario: Scenario) -> RealArray:
        """The pilot and data power of each user and interferer of `scenario` under it: (n, 2)."""
        powers = scenario.transmitters.unjammed_powers(self.phi)
        if self.has_own_powers:
            powers[: scenario.user_count, PILOT] = self.powers.user_pilot
            powers[: scenario.user_count, DATA] = self.powers.user_data
        return powers

    def detect(
        self, pilot: ArrayLike, data: ArrayLike, *, noise_power: float | None = None
    ) -> ComplexArray:
        """Estimate the users' symbols.

        Where the spare pilots can tell, it warns of samples at another scale, and of samples in
        which no user's pilot stands out, as after the wrong key.

        Args:
            pilot: Pilot blocks (..., M, τ), turned back under secret pilots or spreading.
            data: Their data samples (..., M, L), turned back under spreading.
            noise_power: That of these samples, linear; by default the receiver's `noise_power`.

        Returns:
            Soft estimates, (..., K, L). The MMSE receivers' have a mean gain a little under 1.
        """
        noise = self.noise_power if noise_power is None else noise_power
        noise = checks.real("noise_power", noise, 1e-300, cure="It is linear.")
        detector = Detector(self.arrays, self.antennas, self.pilot_length)
        Y_t, Y_d, front = detector.checked(pilot, data)
        if self._to_our_pilots is not None:
            Y_t = Y_t @ self._to_our_pilots
        if noise != 1:
            Y_t, Y_d = Y_t / math.sqrt(noise), Y_d / math.sqrt(noise)
        with threads_for(self.antennas):
            self._review(Y_t, Y_d, noise)
            estimates = detector.estimates(Y_t, Y_d)
        return estimates.reshape(*front, *estimates.shape[1:])

    def save(self, path: PathLike) -> None:
        """Write a .npz or a .mat, in the oldest format that holds it."""
        _receiver_file.write(vars(self), path)

    @classmethod
    def load(cls, path: PathLike) -> "Receiver":
        """Read what `save` or `jamopt solve --save` wrote."""
        return cls(**_receiver_file.read(path))

    @cached_property
    def arrays(self) -> Any:
        """Its one design, whatever its kind: a record of arrays, for the pilots of `link.pilots`.

        Calling it detects at a noise power of 1. `estimators` and `detector` show the same arrays.
        """
        if self.detector is not None:
            return self.detector
        return Bilinear(_indices_of(self.pilots), self.estimators[:, None])

    @property
    def antennas(self) -> int:
        return int(self.arrays.antennas)

    @property
    def pilot_indices(self) -> tuple[int, ...]:
        """Each user's pilot, from 0. MS's own pilots count as they come."""
        return tuple(self.arrays.pilot_indices.tolist())

    @property
    def pilot_length(self) -> int:
        return len(self.pilots)

    @cached_property
    def _to_our_pilots(self) -> ComplexArray | None:
        """The (τ, τ) matrix that turns a block into what the design's pilots would have given."""
        if self.pilot_book is None:
            indices, firsts = np.unique(self.pilot_indices, return_index=True)
            own = self.pilots[:, firsts]
        else:
            indices, own = np.arange(self.pilot_length), self.pilot_book
        ours = book.sequences(self.pilot_length, indices)
        return None if np.allclose(own, ours, rtol=0, atol=1e-12) else own.conj() @ ours.T

    @cached_property
    def _review(self) -> SampleReview:
        # MS keeps no book, so with the station's own pilots it has none of the spare ones.
        knows_spares = self.pilot_book is not None or self._to_our_pilots is None
        return SampleReview(self.arrays, self.pilot_length, self.dynamic_range, knows_spares)


def _indices_of(pilots: ComplexArray) -> AnyArray:
    """Each pilot's place in our book, or for other pilots, their numbers as they come."""
    overlaps = abs(np.fft.ifft(pilots, axis=0, norm="ortho"))
    if np.allclose(overlaps.max(axis=0), 1):
        return np.asarray(overlaps.argmax(axis=0))
    firsts = (abs(linalg.adjoint(pilots) @ pilots) > 0.5).argmax(axis=0)
    return np.asarray(np.unique(firsts, return_inverse=True)[1])
