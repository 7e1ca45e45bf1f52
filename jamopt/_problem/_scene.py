"""The scenario that checked settings describe, from models and from files."""

import dataclasses
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from jamopt._base import linalg
from jamopt._base.types import ComplexArray
from jamopt._problem._choices import PilotRules, in_turn
from jamopt._problem._conflicts import pilot_length
from jamopt._problem._data import Data
from jamopt._problem._geometry import Geometry
from jamopt._problem._keys import OFDM_KEYS, value_of
from jamopt._problem._schema import Numbers, Pilots, Settings
from jamopt._problem._uncertainty import Uncertainty
from jamopt.channel import Who
from jamopt.errors import InputError, warn
from jamopt.estimation import Observation, without_constants
from jamopt.scenario import Interferers, Ofdm, Recording, Scenario, as_given, named_shares


def build_scenario(settings: Settings, data: Data, geometry: Geometry | None) -> Scenario:
    """A jammer that is absent, or still to be estimated, has no channel."""
    users, others, jammer = settings.users, settings.interferers, settings.jammer
    found = {name: _channels(settings, data, geometry, name) for name in settings.groups}
    length = settings.block.length
    tau = pilot_length(settings, data.counts["users"])
    interferers = (
        None
        if others is None
        else Interferers(
            covariances=found["interferers"][0],
            power=linear(others.power_db),
            pilot_indices=_pilots(others.pilot, data.counts["interferers"], tau),
            share=share(others.split, tau / length),
            impairment=others.impairment,
            peak_power=linear(others.peak_power_db),
            line_of_sight=found["interferers"][1],
        )
    )
    target: Any = jammer.target if isinstance(jammer.target, str) else np.subtract(jammer.target, 1)
    stored = data.under("jammer.covariance", "jammer.covariances", "jammer.snapshots")
    return Scenario(
        users=found["users"][0],
        jammer=found["jammer"][0],
        target_index=target,
        power=linear(users.power_db),
        jammer_power=0.0 if jammer.received or jammer.is_absent else linear(jammer.power_db),
        block_length=length,
        pilot_length=tau,
        user_impairment=users.impairment,
        jammer_impairment=jammer.impairment,
        peak_power=linear(users.peak_power_db),
        jammer_peak_power=linear(jammer.peak_power_db),
        jammer_precision=stored.precision if stored else 0.0,
        pilot_indices=_pilots(users.pilot, data.counts["users"], tau) if users.pilot else None,
        line_of_sight=found["users"][1],
        jammer_line_of_sight=found["jammer"][1],
        interferers=interferers,
        sites=data.sites,
        secret_pilots=settings.block.secret_pilots,
        spreading=settings.block.spreading,
        jammer_antennas=jammer.antennas,
        dynamic_range=linear(settings.array.dynamic_range_db),
        ofdm=Ofdm(**ofdm_fields(settings, OFDM_KEYS)),
    )


def ofdm_fields(settings: Settings, keys: Iterable[str]) -> dict[str, Any]:
    """The fields of `Ofdm` that these keys set, in SI units."""
    fields = {}
    for key in keys:
        name, unit = OFDM_KEYS[key]
        if (value := value_of(settings, key)) is not None:
            fields[name] = value if unit == 1 else np.multiply(value, unit)
    return fields


def recordings(settings: Settings, data: Data) -> dict[int, Recording | None]:
    """By row, over the noise, for all who come from snapshots."""
    found: dict[int, Recording | None] = {}
    first = 0
    for name in settings.groups:
        found |= dict(enumerate(_recordings(settings, data, name), first))
        first += data.counts[name]
    return found


def _recordings(settings: Settings, data: Data, name: str) -> list[Recording | None]:
    stored = data.under(f"{name}.snapshots")
    gain = 1 / settings.channel.noise_power
    is_fitted = settings.groups[name].is_fitted
    return [
        None if each is None else dataclasses.replace(each.scaled(gain), is_fitted=is_fitted)
        for each in (stored.recordings if stored else ())
    ]


def uncertainty(settings: Settings, data: Data) -> Uncertainty | None:
    if (given := settings.jammer.uncertainty) is None or settings.jammer.is_absent:
        return None
    listed = data.under("jammer.uncertainty.covariances")
    covariances = listed and _over(linalg.dense(listed.matrices), settings.channel.noise_power)
    keys: dict[str, Any] = vars(given) | {"covariances": covariances}
    return Uncertainty(**keys)


def observation(settings: Settings, data: Data) -> Observation:
    pilot, heard = (data.channels[f"jammer.received.{phase}"] for phase in ("pilot", "data"))
    y, y_d = (_over(part.matrices[:, 0], settings.channel.noise_power) for part in (pilot, heard))
    if not (pilot.snapshots[0] and heard.snapshots[0]):
        raise InputError(
            "jammer.received is all zero, or has a path axis. Give the received samples."
        )
    seen = Observation(y, y_d[0], pilot.snapshots[0], heard.snapshots[0])
    means = (
        np.array(part.means) / math.sqrt(settings.channel.noise_power) for part in (pilot, heard)
    )
    return without_constants(seen, *means)


def linear(decibels: Numbers | None) -> Any:
    if isinstance(decibels, tuple):
        return [linear(each) for each in decibels]
    return None if decibels is None else 10 ** (decibels / 10)


def share(split: float | str, equal_power: float) -> float | None:
    """None for a split that is not fixed."""
    return named_shares(equal_power).get(split) if isinstance(split, str) else split


def _pilots(pilot: Pilots, count: int, tau: int) -> list[int]:
    if isinstance(pilot, str):
        return in_turn(count, tau)
    return [int(number) - 1 for number in np.broadcast_to(pilot, count)]


def _channels(
    settings: Settings, data: Data, geometry: Geometry | None, name: str
) -> tuple[ComplexArray, ComplexArray | None]:
    """A group's scattered covariances and its line of sight, over the noise."""
    if geometry and settings.groups[name].is_placed:
        _review_rank(geometry, name)
        return geometry.channels(name)
    stored = data.under(*(f"{name}.{form}" for form in ("covariance", "covariances", "snapshots")))
    if stored is None:
        size = data.antennas // data.sites
        return as_given(np.zeros((data.counts[name], data.sites, size, size), np.complex128)), None
    for n, snapshots in enumerate(stored.snapshots):
        if 0 < snapshots < data.antennas:
            warn(
                f"The covariance of {Who(name, n)} rests on {snapshots} snapshots for "
                f"{data.antennas} antennas, so it is singular and the SE may be too high. Use more "
                "snapshots."
            )
    if settings.groups[name].is_fitted:
        each = _recordings(settings, data, name)
        if None in each:
            raise InputError(
                f'{name}.line_of_sight = "fit" needs the snapshots themselves, and these are paths '
                "or do not fit into memory. Leave it out, or raise JAMOPT_MEMORY_GIB."
            )
        S, m = zip(*(one.model(sites=data.sites) for one in each if one is not None), strict=True)
        return np.array(S), np.array(m)
    noise = settings.channel.noise_power
    vectors = data.under(f"{name}.line_of_sight")
    steady = None if vectors is None else _over(vectors.matrices[:, 0, :, 0], math.sqrt(noise))
    return _over(as_given(stored.matrices), noise), steady


def _over(values: ComplexArray, noise: float) -> ComplexArray:
    with np.errstate(all="ignore"):  # what is too large is refused by name later
        return values if noise == 1 else values / noise


def _review_rank(geometry: Geometry, name: str) -> None:
    model = geometry.model
    if model.model == "local-scattering" and not model.elevation_spread_deg:
        for place in geometry.group(name):
            if model.fading(place) == (0, -math.inf):
                warn(
                    "angular_spread_deg = 0 without a Rician factor is rank-one Rayleigh fading: "
                    "one path that still fades, so a user's SINR stops near 1 at each site. For a "
                    "line of sight, set rician_factor_db."
                )
                return


def pilot_rules(settings: Settings) -> PilotRules:
    def groups_with(key: str, word: str) -> frozenset[str]:
        groups = settings.groups.items()
        return frozenset(name for name, group in groups if getattr(group, key, None) == word)

    return PilotRules(
        is_length_free=settings.block.pilots == "optimal",
        is_assignment_free=settings.users.pilot == "optimal",
        in_turn=groups_with("pilot", "in-turn"),
        equal_power=groups_with("split", "equal-power"),
    )
