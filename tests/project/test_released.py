"""A call that was valid in a release stays valid, and keeps its defaults."""

import json
from pathlib import Path

import pytest
from surface import LINES, json_keys, surface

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


def pinned(release):
    return json.loads(release.read_text(encoding="utf-8")).items()


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_released_name_and_argument_is_still_there(release):
    then = {name: value for name, value in pinned(release) if not name.startswith("$")}
    now = surface()
    assert not then.keys() - now.keys()
    assert not [name for name in then if not keeps_working(then[name], now[name])]


def test_every_released_json_key_is_still_there():
    now = json_keys()
    assert len(now) == len(LINES) + 1
    for release in RELEASES:
        outputs = {line: keys for line, keys in pinned(release) if line.startswith("$")}
        assert outputs
        for line, keys in outputs.items():
            assert not set(keys) - set(now[line]), (release.stem, line)


def test_a_break_is_seen():
    a, b = ["a", "POSITIONAL_OR_KEYWORD"], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert keeps_working([a, b], [a, b, ["c", "KEYWORD_ONLY", "None"]])
    for broken in ([a], [b, a], [a, [*b[:2], "2"]], [a, b, ["c", "KEYWORD_ONLY"]]):
        assert not keeps_working([a, b], broken)
