"""Warnings about settings that are valid, but probably do not do what was meant."""

import math
from collections.abc import Iterator

import numpy as np

from jamopt._problem._data import Data
from jamopt._problem._keys import CHANGE_KEYS, named_sources, value_of
from jamopt._problem._review_files import review_copied_antennas, review_pooled_axes
from jamopt._problem._schema import Settings
from jamopt.errors import warn

_OF_A_GROUP = ("height_m", "angular_spread_deg", "rician_factor_db")
_OF_ANY_CHANNEL = ("noise_db", "seed", "delay_spread_ns", "delay_profile")
_OF_A_CHANGE = ("symbols", "spacing_khz", "carrier_ghz", "window")
_SCATTERING = ("distribution", "angular_spread_deg", "elevation_spread_deg")


def review(settings: Settings, data: Data) -> None:
    idle: dict[str, list[str]] = {}
    for key, reason in dict(reversed(list(_idle_keys(settings)))).items():
        section, name = key.rsplit(".", 1)
        table = value_of(settings, section)
        if table and name in table.model_fields_set:
            idle.setdefault(reason, []).append(key)
    for reason, keys in idle.items():
        warn(f"{', '.join(sorted(keys))} {'has' if len(keys) == 1 else 'have'} no effect {reason}.")
    review_copied_antennas(settings, data)
    if settings.block.spreading and _is_constant(settings):
        review_pooled_axes(settings)
    _review_sign(settings, data)
    _review_heights(settings, data)
    for key in (key for key in CHANGE_KEYS if key.endswith("_ns")):
        if 0 < (spread := np.max(value_of(settings, key) or 0)) < 1:
            warn(
                f"{key} is in nanoseconds, and {spread:g} is very short. If it is in seconds, "
                "multiply it by 1e9, and if in microseconds, by 1000."
            )
    if settings.array.spacing < 0.1 and not any("array.spacing" in keys for keys in idle.values()):
        warn(
            f"array.spacing is in wavelengths, and {settings.array.spacing:g} is very close. If it "
            "is in metres, divide it by the wavelength."
        )


def _idle_keys(settings: Settings) -> Iterator[tuple[str, str]]:
    """Each key that cannot change the answer, with when it could. The first reason counts."""
    channel = settings.channel
    groups = settings.groups
    placed = [group for group in groups.values() if group.is_placed]
    for name in (
        name for name, group in groups.items() if not group.is_placed and group.count != 0
    ):
        yield from ((f"{name}.{key}", "on channels from files") for key in _OF_A_GROUP)
    if not placed:
        keys = [f"channel.{key}" for key in vars(channel) if key not in _OF_ANY_CHANNEL]
        keys += ["array.spacing", "array.height_m", "cell.side_m", "cell.min_distance_m"]
        keys.append("cell.wrap_around")
        yield from ((key, "on channels from files") for key in keys)
    if _is_constant(settings):
        keys = ["channel.delay_profile", *(f"ofdm.{key}" for key in _OF_A_CHANGE)]
        yield from ((key, "without a delay_spread_ns or a speed_kmh") for key in keys)
    if channel.decorrelation_distance_m and not channel.shadowing_db:
        yield "channel.decorrelation_distance_m", "without channel.shadowing_db"
    if settings.block.spreading and settings.block.secret_pilots:
        yield "block.secret_pilots", "under block.spreading, which hides the pilots too"
    if channel.model != "exponential":
        yield "channel.correlation", 'unless channel.model is "exponential"'
    if channel.model != "local-scattering":
        keys = [f"channel.{key}" for key in _SCATTERING]
        keys += [f"{name}.angular_spread_deg" for name in (*groups, "jammer.uncertainty")]
        if not _has_line_of_sight(settings):
            keys.append("array.spacing")
        yield from ((key, 'unless channel.model is "local-scattering"') for key in keys)
    for key in _OF_A_GROUP[1:]:
        if all(getattr(group, key) is not None for group in placed):
            yield f"channel.{key}", "where every group has its own"


def _is_constant(settings: Settings) -> bool:
    return not any(np.any(value_of(settings, key)) for key in CHANGE_KEYS)


def _has_line_of_sight(settings: Settings) -> bool:
    factors = (g.rician_factor_db for g in settings.groups.values() if g.is_placed)
    return any(
        np.max(settings.channel.rician_factor_db if f is None else f) > -math.inf for f in factors
    )


def _review_sign(settings: Settings, data: Data) -> None:
    """A file's sign and the order of its antennas matter only beside directions from the model."""
    is_placed = any(group.is_placed for group in settings.groups.values())
    has_direction = settings.channel.model != "uncorrelated" or _has_line_of_sight(settings)
    if not (is_placed and has_direction and data.antennas > data.sites):
        return
    is_panel = min(settings.array.shape or (1, 1)) > 1
    for each in named_sources(settings):
        stored = data.channels.get(each.key)
        if stored is None or not stored.matrices.imag.any():
            continue
        unsaid = []
        if each.source.conjugate is None:
            unsaid.append(
                "Our sign is exp(-j 2π u·r), and that of Sionna, Sionna RT, DeepMIMO and QuaDRiGa "
                "is the opposite. Set conjugate = true in the source if it differs, or conjugate "
                "= false if it is the same."
            )
        if is_panel and each.source.antenna_order is None:
            unsaid.append(
                'Set antenna_order for its panel: ours is "rows-from-bottom", Sionna\'s is '
                '"columns-from-top", and QuaDRiGa\'s is "columns-from-bottom", once one of its '
                "interleaved polarisations is selected."
            )
        if unsaid:
            reason = "stands beside positions, so its conventions decide on which side everyone is."
            warn(" ".join([each.name, reason, *unsaid]))
            return


def _review_heights(settings: Settings, data: Data) -> None:
    """A random position keeps its distance from (0, 0) alone, and the gain has no bound."""
    array, cell = settings.array, settings.cell
    sites = data.positions["array"]
    is_inside = abs(sites).max(axis=1) <= cell.side_m / 2
    is_open = array.site_count or np.any(is_inside & (np.hypot(*sites.T) >= cell.min_distance_m))
    for name, group in settings.groups.items():
        is_random = group.count or getattr(group, "position_m", None) == "random"
        if is_open and is_random and array.height_m in np.ravel(group.height_m):
            warn(
                f"A random position of the {name} can fall right on a site, where the gain has no "
                "bound, since both are at the same height. Set array.height_m, to 10 for example."
            )
            return
