"""Running cvxpy's solvers."""

import pickle
import subprocess
import sys
import warnings
from subprocess import DEVNULL, PIPE
from typing import Any

# SCS takes Ctrl-C for itself, loses it while it sets up, and prints about it. So it runs apart.
_SCS = """
import os, pickle, sys, threading, scs
data, cones, settings = pickle.load(sys.stdin.buffer)
# Standard input closes when the parent is gone, however it ended.
threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()
results, sys.stdout = sys.stdout.buffer, sys.stderr
pickle.dump(scs.solve(data, cones, verbose=False, **settings), results)
"""


def solve(programme: Any, solver: str, **settings: Any) -> str:
    """Solve with "clarabel" or "scs", and return cvxpy's status, or "solver_error"."""
    import cvxpy as cp  # a second to import, so only on use

    try:
        with warnings.catch_warnings():
            # An inaccurate solve shows in the status, and every caller judges the answer itself.
            warnings.simplefilter("ignore", UserWarning)
            if solver == "scs":
                _solve_apart(programme, settings)
            else:
                programme.solve(solver=solver.upper(), **settings)
    except (cp.SolverError, BrokenPipeError, EOFError, pickle.UnpicklingError):
        return "solver_error"
    return str(programme.status)


def _solve_apart(programme: Any, settings: dict[str, Any]) -> None:
    from cvxpy.reductions.solvers.conic_solvers.scs_conif import dims_to_solver_dict

    data, chain, inverse = programme.get_problem_data("SCS")
    task = {key: data[key] for key in "Abc"}, dims_to_solver_dict(data["dims"]), settings
    line = [sys.executable, "-P", "-c", _SCS]
    pipes: dict[str, Any] = {"stdin": PIPE, "stdout": PIPE, "stderr": DEVNULL}
    with subprocess.Popen(line, **pipes) as child:
        assert child.stdin
        assert child.stdout
        try:
            pickle.dump(task, child.stdin)
            child.stdin.flush()
            results = pickle.load(child.stdout)
        finally:
            child.kill()
    programme.unpack_results(results, chain, inverse)
