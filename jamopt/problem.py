"""A problem, and all that can be asked of it. `jamopt` has the same names."""

from jamopt._api.allocate import allocate
from jamopt._api.compare import Comparison, compare
from jamopt._api.evaluate import Performance, evaluate
from jamopt._api.save import save_receiver
from jamopt._api.solve import solve, solve_robust
from jamopt._problem import Geometry, Problem, Uncertainty, bundled_problems, load, problem_text

__all__ = [
    "Comparison",
    "Geometry",
    "Performance",
    "Problem",
    "Uncertainty",
    "allocate",
    "bundled_problems",
    "compare",
    "evaluate",
    "load",
    "problem_text",
    "save_receiver",
    "solve",
    "solve_robust",
]
