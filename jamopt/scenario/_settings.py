"""Everything in a scenario but its matrices, checked."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from jamopt._base import checks
from jamopt._base.limits import MAX_BLOCK_LENGTH, MAX_JAMMER_ANTENNAS, MAX_LEVEL
from jamopt._base.types import Each, RealArray
from jamopt.errors import InputError, one_of
from jamopt.scenario._ofdm import Ofdm, checked_ofdm

Target = int | tuple[int, ...] | Literal["any", "all"]
Hidden = Literal["nothing", "pilots", "block"]

_CONSTANT = Ofdm()
_LINEAR = "Powers are linear: 10 ** (dB / 10)."


@dataclass(frozen=True, eq=False)
class Interferers:
    """Other cells' users, whom the station hears and does not serve.

    The arguments take the same forms as the users' in `Scenario`. `share` is their pilot share;
    with None they follow the users' φ.
    """

    covariances: ArrayLike
    power: Each
    pilot_indices: Sequence[int]
    _: KW_ONLY
    share: float | None = None
    impairment: Each = 0.0
    peak_power: Each | None = None
    line_of_sight: ArrayLike | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScenarioSettings:
    """The arguments of `Scenario` that leave its matrices alone. It describes them."""

    target_index: Target
    power: float | RealArray
    jammer_power: float | RealArray
    block_length: int
    pilot_length: int
    user_impairment: float | RealArray
    jammer_impairment: float | RealArray
    peak_power: float | RealArray | None
    jammer_peak_power: float | RealArray | None
    jammer_precision: float
    pilot_indices: tuple[int, ...] | None
    interferers: Interferers | None
    secret_pilots: bool = False
    spreading: bool = False
    jammer_antennas: int | tuple[int, ...] = 1
    dynamic_range: float = math.inf
    ofdm: Ofdm = _CONSTANT


SETTINGS = tuple(field.name for field in dataclasses.fields(ScenarioSettings))


def checked_settings(given: Mapping[str, Any], counts: tuple[int, int, int]) -> ScenarioSettings:
    """The arguments as plain numbers or read-only arrays. `counts` is that of each group."""
    users, interferers, jammers = counts
    length = checks.whole("block_length", given["block_length"], 2, MAX_BLOCK_LENGTH)
    pilots = given["pilot_indices"]
    if pilots is not None:
        pilots = _indices("pilot_indices", pilots, users, math.inf, "Pilots count from 0.")
    needed = users if pilots is None else max(pilots) + 1
    cure = (
        f"The {users} users need as many pilots unless pilot_indices shares them"
        if pilots is None
        else f"pilot_indices needs {needed} pilots"
    )
    tau = checks.whole(
        "pilot_length",
        needed if given["pilot_length"] is None else given["pilot_length"],
        needed,
        length - 1,
        f"{cure}, and block_length must leave room for data.",
    )
    return ScenarioSettings(
        secret_pilots=checks.flag("secret_pilots", given["secret_pilots"]),
        spreading=checks.flag("spreading", given["spreading"]),
        jammer_antennas=_antennas(given["jammer_antennas"], jammers),
        dynamic_range=_dynamic_range(given["dynamic_range"]),
        ofdm=checked_ofdm(given["ofdm"], length, counts),
        block_length=length,
        pilot_length=tau,
        pilot_indices=pilots,
        target_index=_target(given["target_index"], users, jammers),
        jammer_precision=checks.real("jammer_precision", given["jammer_precision"], 0, 1),
        **_budget(given, ("power", "peak_power", "user_impairment"), users, 1 / MAX_LEVEL),
        **_budget(given, ("jammer_power", "jammer_peak_power", "jammer_impairment"), jammers),
        interferers=given["interferers"] and _interferers(given["interferers"], interferers, tau),
    )


def _interferers(given: Interferers, count: int, pilot_length: int) -> Interferers:
    cure = "Pilots count from 0, and end below pilot_length."
    try:
        return dataclasses.replace(
            given,
            pilot_indices=_indices("pilot_indices", given.pilot_indices, count, pilot_length, cure),
            share=None if given.share is None else checks.real("share", given.share, 0, 1),
            **_budget(vars(given), ("power", "peak_power", "impairment"), count),
        )
    except InputError as error:
        raise InputError(f"The interferers' {error}") from None


def _budget(
    given: Mapping[str, Any], names: tuple[str, str, str], count: int, least: float = 0
) -> dict[str, Any]:
    """One group's power, peak limit and impairment, under these names."""
    power, peak, impairment = names
    average = checks.each(power, given[power], count, least, MAX_LEVEL, _LINEAR)
    limit = given[peak]
    if limit is not None:
        cure = f"A peak cannot lie below the average, {power}; None is no limit."
        limit = checks.each(peak, limit, count, 0, cure=cure, endless=True)
        if np.any(limit < average):
            raise InputError(f"{peak} is {limit}, where {power} is {average}. {cure}")
    kappa = checks.each(impairment, given[impairment], count, 0, 1)
    return {power: average, peak: limit, impairment: kappa}


def _antennas(given: Any, jammers: int) -> int | tuple[int, ...]:
    listed = np.ravel(checks.each("jammer_antennas", given, jammers, 1, MAX_JAMMER_ANTENNAS))
    counts = tuple(checks.whole("jammer_antennas", count, 1) for count in listed.tolist())
    return counts if len(set(counts)) > 1 else counts[0]


def _dynamic_range(given: Any) -> float:
    if isinstance(given, float) and given == math.inf:
        return math.inf
    cure = "It is linear, 10 ** (dB / 10), and math.inf is perfect converters."
    return checks.real("dynamic_range", given, 1, cure=cure)


def _target(target: Any, users: int, jammers: int) -> Any:
    cure = 'It counts the users from 0, or is "any" or "all".'
    if isinstance(target, str):
        return one_of("target_index", target, ("any", "all"))
    if not np.ndim(target):
        return checks.whole("target_index", target, 0, users - 1, cure)
    each = _indices("target_index", target, jammers, users, cure)
    return each if len(set(each)) > 1 else each[0]


def _indices(name: str, values: Any, count: int, end: float, cure: str) -> tuple[int, ...]:
    listed = checks.numeric(name, values)
    if listed.shape != (count,):
        raise InputError(
            f"{name} has {listed.size} values for {count} transmitters. Give one each."
        )
    return tuple(checks.whole(name, value, 0, end - 1, cure) for value in listed.tolist())


def targeting(target: object) -> str:
    """How the jammers aim: at "one" user, at "several", at "any" or at "all"."""
    if isinstance(target, str):
        return target.strip().lower()
    return "one" if len(np.unique(np.asarray(target))) == 1 else "several"


def counted_user(how: str) -> str:
    """Whose rate is the payoff under this `targeting`, in words."""
    return {"one": "target", "several": "weakest target"}.get(how, "weakest user")
