import ast
import subprocess
import sys
from pathlib import Path

import jamopt

LAYERS = [
    "scenario solution channel _readers",
    "ms",
    "_solver system jammer game",
    "epigraph corollaries allocation link",
    "problem",
    "study",
    "plot",
    "paper",
    "cli __init__ __main__",
]
LEVELS = {name: level for level, names in enumerate(LAYERS, 1) for name in names.split()}


def test_imports_follow_the_flow_of_data():
    package = Path(jamopt.__file__).parent
    for path in package.rglob("*.py"):
        own = LEVELS.get(path.relative_to(package).parts[0].removesuffix(".py"), 0)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("jamopt"):
                for part in node.module.split(".")[1:2] or [alias.name for alias in node.names]:
                    assert LEVELS.get(part, 0) <= own, f"{path} imports {part}"


def test_a_game_waits_for_no_heavy_library():
    script = "import sys, jamopt.cli; jamopt.solve('three-users'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"cvxpy", "matplotlib", "h5py", "joblib", "scipy.optimize"} & set(loaded)
