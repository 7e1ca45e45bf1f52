"""Optimal pilot and data power for a massive-MIMO uplink under jamming.

The names listed here, and in the `__all__` of the modules listed here, are the public ones.
"""

from jamopt import channel, ms
from jamopt._version import __version__
from jamopt.epigraph import Check, check_jammer
from jamopt.errors import InputError, JamoptError, JamoptWarning
from jamopt.game import solve_game
from jamopt.jammer import rules_of_thumb, solve_jammer
from jamopt.scenario import Powers, Scenario
from jamopt.solution import Solution
from jamopt.system import solve_system

__all__ = [
    "Check",
    "InputError",
    "JamoptError",
    "JamoptWarning",
    "Powers",
    "Scenario",
    "Solution",
    "__version__",
    "channel",
    "check_jammer",
    "ms",
    "rules_of_thumb",
    "solve_game",
    "solve_jammer",
    "solve_system",
]
