"""Many solves as one resumable table: sweeps, jammer maps and the paper's figures."""

from jamopt.study._figures import figures
from jamopt.study._map import jammer_map
from jamopt.study._sweep import Sweep, sweep
from jamopt.study._table import read_table

__all__ = ["Sweep", "figures", "jammer_map", "read_table", "sweep"]
