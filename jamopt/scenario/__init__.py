"""The scene that every solver takes: channels, budgets, and shares turned into powers."""

from jamopt.scenario._copies import without_copies as without_copies
from jamopt.scenario._matrices import as_given as as_given, owners as owners
from jamopt.scenario._ofdm import Ofdm
from jamopt.scenario._plausibility import (
    review_converters as review_converters,
    review_gains as review_gains,
    review_peaks as review_peaks,
)
from jamopt.scenario._powers import (
    Interval,
    Powers,
    collapsed as collapsed,
    named_shares as named_shares,
)
from jamopt.scenario._profiles import PROFILES as PROFILES, paths as paths
from jamopt.scenario._recording import (
    EVERY_RUN as EVERY_RUN,
    RUNS as RUNS,
    Recording as Recording,
    from_triangle as from_triangle,
)
from jamopt.scenario._scenario import Scenario
from jamopt.scenario._settings import (
    Interferers,
    ScenarioSettings as ScenarioSettings,
    Target as Target,
    counted_user as counted_user,
    targeting as targeting,
)
from jamopt.scenario._strategy import (
    ONE_ANTENNA as ONE_ANTENNA,
    TIMINGS as TIMINGS,
    Antennas as Antennas,
    Strategy as Strategy,
    Timing as Timing,
)
from jamopt.scenario._transmitters import (
    DATA as DATA,
    DISTORTION as DISTORTION,
    FIXED as FIXED,
    FULL_POWER as FULL_POWER,
    JAMMERS as JAMMERS,
    PILOT as PILOT,
    SIDES as SIDES,
    SIGNAL as SIGNAL,
    USERS as USERS,
    Channels as Channels,
    Transmitters as Transmitters,
    energy_shares as energy_shares,
)

__all__ = ["Interferers", "Interval", "Ofdm", "Powers", "Scenario"]
