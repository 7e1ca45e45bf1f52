"""The keys of the problem file, with their kinds and defaults."""

import math
import re
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator

from jamopt._base import limits, values as v
from jamopt._base.limits import MAX_ANTENNAS, MAX_BLOCK_LENGTH, MAX_JAMMER_ANTENNAS, MAX_USERS
from jamopt._base.values import Table
from jamopt._receivers.registry import DETECTORS
from jamopt._simulator.symbols import symbols_named
from jamopt._sources.source import Source
from jamopt.channel import DISTRIBUTIONS, MODELS
from jamopt.scenario import PROFILES

_RULES = ("equal-power", "equal-energy")
_RICIAN = -v.MOST_DB, v.MOST_DB, -math.inf, math.inf


def _target(value: Any) -> int | str | tuple[int, ...]:
    if v.is_word(value):
        return v.as_choice(value, ("any", "all"), "a user's number")
    if isinstance(value, list) and any(map(v.is_word, value)):
        raise ValueError('lists a user for each jammer. "any" and "all" stand alone, for them all.')
    return _from_one(value, "users", MAX_USERS)


def _pilot(value: Any, *words: str) -> int | str | tuple[int, ...]:
    if v.is_word(value):
        return v.as_choice(value, ["in-turn", *words], "a list with each one's pilot")
    return _from_one(value, "pilots", MAX_BLOCK_LENGTH)


def _users_pilot(value: Any) -> int | str | tuple[int, ...]:
    return _pilot(value, "optimal")


def _pilot_length(value: Any) -> int | str:
    if v.is_word(value):
        return v.as_choice(value, ["optimal"], "a number of samples")
    return v.as_whole(value, 1, MAX_BLOCK_LENGTH)


def _receiver(value: Any) -> Any:
    """A function can come only from Python: a problem file never runs code."""
    return value if callable(value) else v.as_choice(value, DETECTORS)


def _from_one(value: Any, things: str, most: int) -> int | tuple[int, ...]:
    items = value if isinstance(value, list) and value else [value]
    if any(v.as_number(item) < 1 for item in items):
        raise ValueError(f"is {v.shown(value)}, but {things} count from 1.")
    numbers = tuple(v.as_whole(item, 1, most) for item in items)
    return numbers if isinstance(value, list) else numbers[0]


def _spreads(value: Any) -> tuple[float, float]:
    if not (isinstance(value, list) and len(value) == 2):
        raise ValueError(f"needs the least and the largest, like [5, 15], not {v.shown(value)}.")
    low, high = sorted(float(v.in_range(end, 0, 360, "_deg")) for end in value)
    return low, high


def _antennas(value: Any) -> int:
    if isinstance(value, list) or re.fullmatch(r"\s*\d+\s*[x×*]\s*\d+\s*", str(value)):
        raise ValueError("is one number. For a panel, give array.shape = [columns, rows] instead.")
    return v.as_whole(value, 1, MAX_ANTENNAS)


def _shape(value: Any) -> tuple[int, int]:
    if not (isinstance(value, list) and len(value) == 2):
        raise ValueError(f"needs the columns and the rows, like [8, 4], not {v.shown(value)}.")
    columns, rows = (v.as_whole(length, 1, MAX_ANTENNAS) for length in value)
    return columns, rows


def _positions(value: Any) -> str | Source | tuple[tuple[float, float], ...]:
    if isinstance(value, dict):
        if "file" not in value or value.keys() - {"file", "variable"}:
            raise ValueError(
                'takes only a file and its variable: { file = "a.mat", variable = "xy" }.'
            )
        return Source.model_validate({key: v.as_text(text) for key, text in value.items()})
    if isinstance(value, str) and not re.fullmatch(r"\s*\[.*\]\s*", value):
        return v.as_path(value)
    if not (isinstance(value, list) and value and all(isinstance(row, list) for row in value)):
        raise ValueError("needs a list of positions like [[90, 20], [-40, 75]], or a table's path.")
    return tuple(map(v.as_point, value))


def _position(value: Any) -> str | tuple[float, float]:
    return v.as_choice(value, ["random"]) if v.is_word(value) else v.as_point(value)


@dataclass(frozen=True)
class Key:
    """What other code needs to know of a key.

    Attributes:
        label: Its words on an axis, where its name would not do.
        argument: What it sets in a `Scenario` or in `Interferers`, if it leaves the matrices alone.
        reads: What its files hold, if it may name any.
        is_whole: Whether it takes whole numbers only.
        is_each: Whether a list gives one value for each transmitter.
        is_form: Whether it is one of its section's alternatives, of which one is given.
        is_size: Whether it decides how many users or antennas there are.
        replaces: Another key of its section, which an override of this one removes.
        ofdm: The field of `Ofdm` that it sets, and its own unit in SI units.
    """

    label: str = ""
    argument: str = ""
    reads: str = ""
    is_whole: bool = False
    is_each: bool = False
    is_form: bool = False
    is_size: bool = False
    replaces: str = ""
    ofdm: tuple[str, float] | None = None


Decibels = Annotated[float, v.number(-v.MOST_DB, v.MOST_DB)]
Fraction = Annotated[float, v.number(0, 1)]
Metres = Annotated[float, v.number(1e-6, 1e12)]
Split = Annotated[float | str, v.split("optimal", *_RULES)]
Positions = Annotated[str | Source | tuple[tuple[float, float], ...] | None, v.checked(_positions)]
Numbers = float | tuple[float, ...]
Pilots = int | str | tuple[int, ...]

_NS, _KMH = 1e-9, 1 / 3.6
_SPREAD = 0, limits.MAX_DELAY_SPREAD / _NS, "in nanoseconds, like 100"
Spreads = Annotated[Numbers | None, v.quantity(*_SPREAD, is_each=True)]
Speeds = Annotated[Numbers, v.quantity(0, limits.MAX_SPEED / _KMH, "in km/h", is_each=True)]


def _hertz(ends: tuple[float, float], unit: float, words: str) -> Any:
    return v.quantity(ends[0] / unit, ends[1] / unit, f"in {words}")


Sources = Annotated[
    tuple[Source, ...],
    BeforeValidator(lambda value: value if isinstance(value, list) and value else [value]),
]


def is_fit(sources: tuple[Source, ...]) -> bool:
    """Whether they are the word "fit", which is no file."""
    return [str(source.file).lower() for source in sources] == ["fit"]


class Block(Table):
    length: Annotated[
        int,
        v.whole(2, MAX_BLOCK_LENGTH),
        Key("block length T (samples)", "block_length", is_whole=True),
    ] = 200
    pilots: Annotated[
        int | str | None,
        v.checked(_pilot_length),
        Key("pilot length τ (samples)", "pilot_length", is_whole=True),
    ] = None
    secret_pilots: Annotated[bool, v.checked(v.as_flag), Key(argument="secret_pilots")] = False
    spreading: Annotated[bool, v.checked(v.as_flag), Key(argument="spreading")] = False


class Array(Table):
    antennas: Annotated[
        int | None,
        v.checked(_antennas),
        Key("number of antennas", is_whole=True, is_form=True, is_size=True),
    ] = None
    spacing: Annotated[float, v.number(1e-06, 1000), Key("antenna spacing (wavelengths)")] = 0.5
    shape: Annotated[
        tuple[int, int] | None,
        v.checked(_shape),
        Key("panel's columns and rows", is_form=True, is_size=True),
    ] = None
    height_m: Annotated[float, v.number(-1e12, 1e12), Key("array's height (m)")] = 0.0
    sites_m: Annotated[Positions, Key(reads="positions", is_size=True, replaces="site_count")] = (
        (0.0, 0.0),
    )
    site_count: Annotated[
        int | None,
        v.whole(1, MAX_ANTENNAS),
        Key("number of sites", is_whole=True, is_size=True, replaces="sites_m"),
    ] = None
    dynamic_range_db: Annotated[
        float,
        v.number(0, v.MOST_DB, math.inf),
        Key("converters' dynamic range (dB)", "dynamic_range"),
    ] = math.inf

    @property
    def size(self) -> int | None:
        return math.prod(self.shape) if self.shape else self.antennas


class Channel(Table):
    noise_db: Annotated[Decibels, Key("noise power (dB)")] = 0.0
    model: Annotated[str, v.choice(MODELS), Key("channel model")] = "local-scattering"
    distribution: Annotated[str, v.choice(DISTRIBUTIONS), Key("distribution of the angles")] = (
        "gaussian"
    )
    angular_spread_deg: Annotated[float, v.number(0, 360)] = 10.0
    elevation_spread_deg: Annotated[float, v.number(0, 360)] = 0.0
    rician_factor_db: Annotated[float, v.number(*_RICIAN)] = -math.inf
    correlation: Fraction = 0.5
    variation_db: Annotated[float, v.number(0, 30), Key("gain variation (dB)")] = 0.0
    shadowing_db: Annotated[float, v.number(0, 30), Key("shadowing (dB)")] = 0.0
    decorrelation_distance_m: Annotated[float, v.number(1e-6, 1e12, 0)] = 0.0
    path_loss_exponent: Annotated[float, v.number(0, 10)] = 3.76
    reference_distance_m: Metres = 125.0
    reference_gain_db: Decibels = 0.0
    seed: Annotated[int, v.whole(0, 2**64), Key(is_whole=True)] = 0
    delay_spread_ns: Annotated[
        float, v.quantity(*_SPREAD), Key("delay spread (ns)", ofdm=("delay_spread", _NS))
    ] = 0.0
    delay_profile: Annotated[
        str, v.choice(PROFILES), Key("delay profile", ofdm=("delay_profile", 1))
    ] = "tdl-c"

    @property
    def noise_power(self) -> float:
        return 10 ** (self.noise_db / 10)


class OfdmTable(Table):
    symbols: Annotated[
        int,
        v.whole(1, limits.MAX_SYMBOLS),
        Key("OFDM symbols in a block", is_whole=True, ofdm=("symbols", 1)),
    ] = 14
    spacing_khz: Annotated[
        float,
        _hertz(limits.SPACINGS, 1e3, "kHz, like 30"),
        Key("subcarrier spacing (kHz)", ofdm=("spacing", 1e3)),
    ] = 30.0
    carrier_ghz: Annotated[
        float,
        _hertz(limits.CARRIERS, 1e9, "GHz, like 3.5"),
        Key("carrier (GHz)", ofdm=("carrier", 1e9)),
    ] = 3.5
    prefix: Annotated[
        float,
        v.quantity(0, 1, "a share of the useful symbol, like 0.07"),
        Key("cyclic prefix (share of the symbol)", ofdm=("prefix", 1)),
    ] = 1 / 14
    window: Annotated[
        float,
        v.quantity(0, 1, "a share of the prefix"),
        Key("receive window (share of the prefix)", ofdm=("window", 1)),
    ] = 0.0
    bandwidth_mhz: Annotated[
        float | None,
        _hertz(limits.BANDS, 1e6, "MHz, like 20"),
        Key("bandwidth (MHz)", ofdm=("bandwidth", 1e6)),
    ] = None


class Cell(Table):
    side_m: Annotated[Metres, Key("side of the cell (m)")] = 250.0
    min_distance_m: Annotated[float, v.number(0, 1e12)] = 25.0
    wrap_around: Annotated[bool, v.checked(v.as_flag)] = False


class Group(Table):
    """What users, interferers and jammers have in common."""

    power_db: Annotated[
        Numbers | None,
        v.numbers(-10 * v.MOST_DB, v.MOST_DB, -math.inf),
        Key(argument="power", is_each=True),
    ]
    peak_power_db: Annotated[
        Numbers | None,
        v.numbers(-10 * v.MOST_DB, 2 * v.MOST_DB, math.inf),
        Key(argument="peak_power", is_each=True),
    ] = None
    impairment: Annotated[Numbers, v.numbers(0, 1), Key(argument="impairment", is_each=True)] = 0.0
    positions_m: Annotated[Positions, Key(reads="positions", is_form=True)] = None
    count: Annotated[
        int | None, v.whole(1, MAX_USERS), Key(is_whole=True, is_form=True, is_size=True)
    ] = None
    covariances: Annotated[Sources, Key(reads="covariance", is_form=True)] = ()
    snapshots: Annotated[Sources, Key(reads="snapshots", is_form=True)] = ()
    line_of_sight: Annotated[Sources, Key(reads="line_of_sight")] = ()
    height_m: Annotated[Numbers, v.numbers(-1e12, 1e12), Key(is_each=True)] = 0.0
    angular_spread_deg: Annotated[Numbers | None, v.numbers(0, 360), Key(is_each=True)] = None
    rician_factor_db: Annotated[Numbers | None, v.numbers(*_RICIAN), Key(is_each=True)] = None

    @property
    def is_fitted(self) -> bool:
        return is_fit(self.line_of_sight)

    @property
    def is_placed(self) -> bool:
        """Whether its channels come from the model."""
        return bool(self.positions_m or self.count or getattr(self, "position_m", None))


class Users(Group):
    impairment: Annotated[
        Numbers, v.numbers(0, 1), Key(argument="user_impairment", is_each=True)
    ] = 0.0
    power_db: Annotated[
        Numbers, v.numbers(-v.MOST_DB, v.MOST_DB), Key(argument="power", is_each=True)
    ]
    split: Split = "optimal"
    pilot: Annotated[Pilots | None, v.checked(_users_pilot), Key(is_whole=True, is_each=True)] = (
        None
    )
    symbols: Annotated[str, v.checked(lambda value: symbols_named(value, key=""))] = "gaussian"
    delay_spread_ns: Annotated[Spreads, Key(is_each=True, ofdm=("user_delay_spread", _NS))] = None
    speed_kmh: Annotated[Speeds, Key("users' speed (km/h)", is_each=True, ofdm=("speed", _KMH))] = (
        0.0
    )


class Interferers(Group):
    split: Annotated[float | str, v.split("users", *_RULES)] = "users"
    pilot: Annotated[Pilots, v.checked(_pilot), Key(is_whole=True, is_each=True)]
    delay_spread_ns: Annotated[
        Spreads, Key(is_each=True, ofdm=("interferer_delay_spread", _NS))
    ] = None
    speed_kmh: Annotated[
        Speeds, Key("interferers' speed (km/h)", is_each=True, ofdm=("interferer_speed", _KMH))
    ] = 0.0


class Received(Table):
    pilot: Annotated[Source, Key(reads="received")]
    data: Annotated[Source, Key(reads="received")]
    users_split: Annotated[float | str, v.split(*_RULES)] = "equal-power"


class Uncertain(Table):
    radius_m: Annotated[float, v.number(0, 1e12), Key("radius of uncertainty (m)")] = 0.0
    angular_spread_deg: Annotated[tuple[float, float] | None, v.checked(_spreads)] = None
    covariances: Annotated[Sources, Key(reads="covariance")] = ()
    any_direction: Annotated[bool, v.checked(v.as_flag)] = False


class Jammer(Group):
    # With `received`, these two default to what was observed.
    power_db: Annotated[
        Numbers | None,
        v.numbers(-10 * v.MOST_DB, v.MOST_DB, -math.inf),
        Key(argument="jammer_power", is_each=True),
    ] = None
    split: Annotated[float | str | None, v.split("optimal", "independent", *_RULES)] = None
    impairment: Annotated[
        Numbers, v.numbers(0, 1), Key(argument="jammer_impairment", is_each=True)
    ] = 0.0
    peak_power_db: Annotated[
        Numbers | None,
        v.numbers(-10 * v.MOST_DB, 2 * v.MOST_DB, math.inf),
        Key(argument="jammer_peak_power", is_each=True),
    ] = None
    target: Annotated[
        int | str | tuple[int, ...],
        v.checked(_target),
        Key(argument="target_index", is_whole=True, is_each=True),
    ]
    position_m: Annotated[
        str | tuple[float, float] | None, v.checked(_position), Key(is_form=True)
    ] = None
    covariance: Annotated[Source | None, Key(reads="covariance", is_form=True)] = None
    received: Annotated[Received | None, Key(is_form=True)] = None
    antennas: Annotated[
        int | tuple[int, ...],
        v.each(lambda value, _: v.as_whole(value, 1, MAX_JAMMER_ANTENNAS)),
        Key("jammer's antennas", "jammer_antennas", is_whole=True, is_each=True),
    ] = 1
    uncertainty: Uncertain | None = None
    delay_spread_ns: Annotated[Spreads, Key(is_each=True, ofdm=("jammer_delay_spread", _NS))] = None
    speed_kmh: Annotated[
        Speeds, Key("jammer's speed (km/h)", is_each=True, ofdm=("jammer_speed", _KMH))
    ] = 0.0
    count: Annotated[
        int | None, v.whole(0, MAX_USERS), Key(is_whole=True, is_form=True, is_size=True)
    ] = None

    @property
    def is_absent(self) -> bool:
        return self.count == 0


class ReceiverTable(Table):
    name: Annotated[Any, v.checked(_receiver), Key("receiver")] = "ms"
    blocks: Annotated[int, v.whole(2, 10**9), Key(is_whole=True)] = 2000
    nulls: Annotated[int | None, v.whole(1, MAX_ANTENNAS), Key(is_whole=True)] = None
    outage: Annotated[
        float | None,
        v.quantity(1e-8, 1 - 1e-8, "a share of the blocks above 0 and below 1, like 0.01 for 1%"),
        Key("outage (share of the blocks)"),
    ] = None


class Settings(Table):
    block: Block = Block()
    array: Array = Array()
    channel: Channel = Channel()
    ofdm: OfdmTable = OfdmTable()
    cell: Cell = Cell()
    users: Users
    interferers: Interferers | None = None
    jammer: Jammer
    receiver: ReceiverTable = ReceiverTable()

    @property
    def groups(self) -> dict[str, Group]:
        groups = {"users": self.users, "interferers": self.interferers, "jammer": self.jammer}
        return {name: group for name, group in groups.items() if group}
