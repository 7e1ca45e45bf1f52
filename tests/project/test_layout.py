"""The folders depend on one another in one direction, whichever way they are imported."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

import jamopt
from jamopt._receivers.registry import ENTRIES
from jamopt.cli._compare import compare

LAYERS = [
    "_base errors _version",
    "scenario channel solution",
    "_sources _ms",
    "estimation _receivers",
    "_simulator",
    "_problem",
    "_attacks",
    "_solver",
    "ms system jammer game link",
    "epigraph allocation _pilots",
    "_api",
    "corollaries study problem recording responses",
    "plot",
    "paper",
    "cli __init__ __main__",
]
LEVELS = {name: level for level, names in enumerate(LAYERS) for name in names.split()}
PACKAGE = Path(jamopt.__file__).parent
BY_NAME = {"__import__", "import_module", "resolve_name", "eval", "exec", "modules"}


def dotted(path):
    steps = path.relative_to(PACKAGE.parent).with_suffix("").parts
    return ".".join(steps).removesuffix(".__init__")


TREES = {dotted(path): ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py")}


def part_of(module):
    return f"{module}.__init__".split(".")[1]


def imports(tree):
    """Each module of jamopt that is imported anywhere in a file, with the name taken from it."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                whole = f"{getattr(node, 'module', '')}.{alias.name}".strip(".")
                if whole.partition(".")[0] == "jamopt":
                    yield (whole if whole in TREES else whole.rpartition(".")[0]), alias.name


def imports_by_name(tree):
    """The ways to reach a module at run time, which no reader of import lines would see."""
    names = (getattr(node, "id", None) or getattr(node, "attr", None) for node in ast.walk(tree))
    return BY_NAME.intersection(names)


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def test_imports_follow_the_flow_of_data():
    for module, tree in TREES.items():
        for imported, _ in imports(tree):
            assert LEVELS[part_of(imported)] <= LEVELS[part_of(module)], (module, imported)


def test_no_files_import_each_other_in_a_circle():
    graph = {
        module: {name for name, _ in imports(tree) if not f"{module}.".startswith(f"{name}.")}
        for module, tree in TREES.items()
    }
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(TREES)


def test_nothing_is_imported_by_its_name_at_run_time():
    # A Dask worker must find jamopt by its name, as it may not have it at all.
    found = {module for module, tree in TREES.items() if imports_by_name(tree)}
    assert found <= {"jamopt.study._cluster"}


@pytest.mark.parametrize("line", ["importlib.import_module('jamopt._problem')", "__import__('a')"])
def test_an_import_by_name_is_seen(line):
    assert imports_by_name(ast.parse(line))


def test_a_public_package_is_entered_through_its_init():
    for module, tree in TREES.items():
        for imported, name in imports(tree):
            part = part_of(imported)
            if part != part_of(module) and not is_private(part):
                assert imported.count(".") <= 1, (module, imported)
                assert imported == "jamopt" or not is_private(name), (module, name)


def test_no_private_attribute_is_read_from_outside():
    of_named_tuples = {"_asdict", "_fields", "_replace"}
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute) and is_private(node.attr):
                is_own = ast.unparse(node.value) in ("self", "cls", "os")
                assert is_own or node.attr in of_named_tuples, (module, node.lineno)


def test_a_game_waits_for_no_heavy_library():
    script = "import sys, jamopt.cli; jamopt.solve('three-users'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"cvxpy", "matplotlib", "h5py", "joblib", "scipy.optimize"} & set(loaded)


def test_the_help_waits_for_no_numerical_library():
    script = "import sys, jamopt.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "pydantic"} & set(loaded)
    listed = " ".join(option.help or "" for option in compare.params if option.name == "receivers")
    assert f"From {', '.join(ENTRIES)}." in listed
