"""A call that was valid in a release stays valid, and keeps its defaults."""

import json
from pathlib import Path

import pytest
from surface import surface

RELEASES = sorted((Path(__file__).parents[1] / "released").glob("*.json"))


def keeps_working(then, now):
    by_position = [p for p in then if p[1] == "POSITIONAL_OR_KEYWORD"]
    in_place = [p[:2] for p in now[: len(by_position)]] == [p[:2] for p in by_position]
    by_name = {p[0]: p for p in now}
    # An argument may gain a default, or a position; a default may not change.
    kept = all(
        by_name.get(p[0], [])[: len(p)] in (p, [p[0], "POSITIONAL_OR_KEYWORD", *p[2:]])
        for p in then
    )
    added = [p for p in now if p[0] not in {q[0] for q in then}]
    return in_place and kept and all(len(p) == 3 or p[1].startswith("VAR") for p in added)


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_released_name_and_argument_is_still_there(release):
    then, now = json.loads(release.read_text(encoding="utf-8")), surface()
    assert not then.keys() - now.keys()
    assert not [name for name in then if not keeps_working(then[name], now[name])]


def test_a_break_is_seen():
    a, b = ["a", "POSITIONAL_OR_KEYWORD"], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert keeps_working([a, b], [a, b, ["c", "KEYWORD_ONLY", "None"]])
    for broken in ([a], [b, a], [a, [*b[:2], "2"]], [a, b, ["c", "KEYWORD_ONLY"]]):
        assert not keeps_working([a, b], broken)


@pytest.mark.parametrize(
    ("line", "keys"),
    [
        (
            "solve three-users --check",
            "problem status target phi zeta sinr spectral_efficiency gap evaluations powers users "
            "trace check warnings",
        ),
        ("compare three-users --blocks 20", "phi zeta target receivers warnings"),
        (
            "allocate three-users",
            "status optimum spectral_efficiency common_spectral_efficiency iterations users",
        ),
        (
            "corollaries high-power-jammer",
            "verdict reason tolerance target rows threshold_db guaranteed_db null_space_limit",
        ),
        ("sweep three-users --out t.csv --jobs 1", "path keys receivers points computed failed"),
    ],
)
def test_the_released_json_keys_are_still_there(run_json, line, keys):
    assert set(keys.split()) <= run_json(f"{line} --set array.antennas=8").keys()
