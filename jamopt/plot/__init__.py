"""Pictures of results. Each function draws on the axes that it is given, and returns them."""

from jamopt.plot._corollaries import corollaries
from jamopt.plot._explorer import Explorer, explore
from jamopt.plot._game import game, solution, split
from jamopt.plot._studies import jammer_map, sweep
from jamopt.plot._style import save
from jamopt.plot._users import allocation, comparison

__all__ = [
    "Explorer",
    "allocation",
    "comparison",
    "corollaries",
    "explore",
    "game",
    "jammer_map",
    "save",
    "solution",
    "split",
    "sweep",
]
