"""Many solves as one answer: sweeps, jammer maps and plans."""

from jamopt.study._csv import (
    FIXED_DESIGN as FIXED_DESIGN,
    THROUGHPUTS as THROUGHPUTS,
    is_key as is_key,
    is_result as is_result,
    read_table,
)
from jamopt.study._grid import CASE as CASE, make_axis as make_axis, parse_case as parse_case
from jamopt.study._map import (
    jammer_map,
    mapped_problem as mapped_problem,
    problem_of_table as problem_of_table,
)
from jamopt.study._plan import Plan, plan
from jamopt.study._record import targeting_of as targeting_of
from jamopt.study._summary import Summary
from jamopt.study._sweep import Sweep, sweep
from jamopt.study._workers import compute as compute

__all__ = ["Plan", "Summary", "Sweep", "jammer_map", "plan", "read_table", "sweep"]
