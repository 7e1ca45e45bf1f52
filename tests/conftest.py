import gc
import json
import os
import shlex

# The tests' matrices are tiny, and the test runner already uses every core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "agg")

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from jamopt.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
gc.set_threshold(100_000)  # as the command does: the libraries' objects are slow to search


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def run(here):
    """Run a command line in this process. An exception that escapes it fails the test."""

    def invoke(line, code=0):
        result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return invoke


@pytest.fixture
def run_json(run):
    def invoke(line, code=0):
        return json.loads(run(f"{line} --json", code).stdout, parse_constant=pytest.fail)

    return invoke
