"""The problem file: from TOML and array files to a `Problem`, and running what it asks for."""

from jamopt.problem._bundled import bundled_problems, problem_text
from jamopt.problem._problem import Problem, load
from jamopt.problem._run import Comparison, compare, save_receiver, solve
from jamopt.problem._scene import Geometry

__all__ = [
    "Comparison",
    "Geometry",
    "Problem",
    "bundled_problems",
    "compare",
    "load",
    "problem_text",
    "save_receiver",
    "solve",
]
