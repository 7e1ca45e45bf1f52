"""Pictures of results. Each function draws on the axes that it is given, and returns them."""

from jamopt.plot import _style
from jamopt.plot._cell import scene
from jamopt.plot._corollaries import corollaries
from jamopt.plot._explorer import Explorer, explore
from jamopt.plot._game import game, split
from jamopt.plot._solution import solution
from jamopt.plot._studies import jammer_map, plan, sweep
from jamopt.plot._style import offscreen as offscreen, picture, save
from jamopt.plot._uncertainty import uncertainty
from jamopt.plot._users import allocation, comparison

style = _style  # for the pictures of other packages

__all__ = [
    "Explorer",
    "allocation",
    "comparison",
    "corollaries",
    "explore",
    "game",
    "jammer_map",
    "picture",
    "plan",
    "save",
    "scene",
    "solution",
    "split",
    "sweep",
    "uncertainty",
]
