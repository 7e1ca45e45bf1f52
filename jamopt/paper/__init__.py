"""The paper's four experiments, run as sweeps and drawn."""

from jamopt.paper._experiments import figures

__all__ = ["figures"]
