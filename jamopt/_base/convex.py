"""Running cvxpy's solvers."""

import pickle
import subprocess
import sys
import warnings
from typing import Any

# SCS takes Ctrl-C for itself, loses it while it sets up, and prints about it. So it runs apart.
_SCS = """
import pickle, sys, scs
data, cones, settings = pickle.load(sys.stdin.buffer)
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
    except (cp.SolverError, subprocess.CalledProcessError):
        return "solver_error"
    return str(programme.status)


def _solve_apart(programme: Any, settings: dict[str, Any]) -> None:
    from cvxpy.reductions.solvers.conic_solvers.scs_conif import dims_to_solver_dict

    data, chain, inverse = programme.get_problem_data("SCS")
    task = {key: data[key] for key in "Abc"}, dims_to_solver_dict(data["dims"]), settings
    line = [sys.executable, "-P", "-c", _SCS]
    done = subprocess.run(line, input=pickle.dumps(task), capture_output=True, check=True)
    programme.unpack_results(pickle.loads(done.stdout), chain, inverse)
