"""A problem file as nested tables, before its values are checked, and overrides of its keys."""

import copy
import json
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from jamopt._base.files import PathLike
from jamopt._base.limits import MAX_NESTING, MAX_PROBLEM_BYTES
from jamopt._base.text import MINUS_SIGNS, read_text
from jamopt._problem._bundled import bundled_paths
from jamopt._problem._keys import KEYS, forms_of
from jamopt.errors import InputError, suggestion

Document = dict[str, Any]


_TYPOGRAPHY = MINUS_SIGNS | str.maketrans("“”„‘’\u00a0\u202f", '"""\'\'  ')
_QUOTED_PATH = re.compile(r'"[^"\n]{0,4096}\.[A-Za-z][A-Za-z0-9]{0,4}"')
_STRING_OR_COMMENT = re.compile(r"\"[^\"\n]*\"|'[^'\n]*'|#.*")
_HINTS = {
    r"=\s*[-+]?[0-9.]+\s*[A-Za-z°]{1,7}\s*(#|$)": "Leave the unit out; the key's name carries it.",
    r"=\s*[-+]?[0-9]+,[0-9]+\s*(#|$)": "Write the number with a decimal point.",
    r"[\s=\[,+-]\.[0-9]|[0-9]\.\s*(#|$|[],])": "Put a digit on both sides of a decimal point.",
    r"\b(True|False|TRUE|FALSE|Inf|INF)\b": "Write true, false and inf in lower case.",
    r"^\s*(%|//|;)|=.*\s%": "Start a comment with #.",
    r"\[.*([0-9]\s+[-0-9]|;)": "Write a list with commas, like [[1, 2], [3, 4]].",
    r";\s*$": "Leave the semicolon out.",
    r"=\s*[A-Za-z]": "Put text in double quotes.",
}


def locate(problem: PathLike) -> Path:
    """The file that a path or a bundled name stands for."""
    path = Path(os.path.expanduser(problem))
    bundled = bundled_paths()
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    if str(problem).lower() in bundled:
        return bundled[str(problem).lower()]
    if os.path.isfile(f"{path}.toml"):
        return Path(f"{path}.toml")
    raise InputError(
        f"There is no problem file and no bundled problem {str(problem)!r}. "
        + suggestion(path.stem, bundled)
    )


def home(path: Path) -> Path:
    """Where a problem's paths start: beside its file, or for a bundled one where the user is."""
    return Path.cwd() if path in bundled_paths().values() else path.absolute().parent


def read_document(path: Path) -> Document:
    text = _QUOTED_PATH.sub(_forward_slashes, read_text(path, MAX_PROBLEM_BYTES))
    try:
        return _parse(text)
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"line (\d+)", str(error))
        lines = text.rstrip().split("\n")
        shown = lines[min(int(line[1]), len(lines)) - 1 if line else -1].strip()[:200]
        hints = (hint for pattern, hint in _HINTS.items() if re.search(pattern, shown))
        raise InputError(
            f"{path.name} is not valid TOML: {error}\n    {shown}\n"
            + next(hints, "Each line is a [section] or a key = value, and each key stands once.")
        ) from None


def parse_value(text: str) -> Any:
    """A value typed on the command line: TOML if it is that, or else the text itself."""
    try:
        parsed = _parse(f"value = {_QUOTED_PATH.sub(_forward_slashes, text)}")
    except tomllib.TOMLDecodeError:
        return text.strip()
    return parsed["value"] if len(parsed) == 1 else text


def overridden(document: Document, overrides: Mapping[str, Any]) -> Document:
    """A copy with values set by dotted key. None removes a key."""
    document = copy.deepcopy(document)
    for key, value in overrides.items():
        *parents, name = steps = str(key).strip().split(".")
        if not all(steps) or len(steps) > MAX_NESTING:
            raise InputError(f"{key!r} is not a key. Write it like jammer.power_db.")
        table = document
        for depth, step in enumerate(parents, 1):
            described = KEYS.get(".".join(parents[:depth]))
            if described and described.reads and isinstance(table.get(step), str):
                table[step] = {"file": table[step]}
            table = table.setdefault(step, {})
            if not isinstance(table, dict):
                raise InputError(f"{key} cannot be set, since {step} is not a table. Set it whole.")
        if value is None:
            table.pop(name, None)
            continue
        table[name] = plain(value)
        if described := KEYS.get(".".join(steps)):
            table.pop(described.replaces, None)
        if len(steps) > 1 and steps[1] in forms_of(steps[0]):
            section = document[steps[0]]
            if others := section.keys() & set(forms_of(steps[0])) - {steps[1]}:
                # A line of sight belongs to the channels that it was given with.
                stale = {"line_of_sight"} if f"{steps[0]}.line_of_sight" not in overrides else set()
                for other in others | stale:
                    section.pop(other, None)
    return document


def plain(value: Any) -> Any:
    """A Python caller's value in the types that TOML has."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _parse(text: str) -> Document:
    _check_nesting(text)
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            # Word processors and PDFs change quotes, blanks and minus signs.
            return tomllib.loads(text.translate(_TYPOGRAPHY))
    except tomllib.TOMLDecodeError:
        raise
    except (ValueError, RecursionError):
        raise InputError(
            "A value is past the limit of its length or nesting. Shorten it."
        ) from None


def _check_nesting(text: str) -> None:
    """tomllib recurses on brackets, and takes quadratic time on a long dotted key."""
    bare = _STRING_OR_COMMENT.sub("s", text)
    depth = 0
    dots = max(len(re.findall(r"\.", part)) for part in re.split(r"[=,\n]", bare))
    for bracket in re.findall(r"[\[\]{}]", bare):
        depth += 1 if bracket in "[{" else -1
        if depth > MAX_NESTING:
            break
    if depth > MAX_NESTING or dots > 4 * MAX_NESTING:
        raise InputError(
            f"The problem is nested past the limit of {MAX_NESTING} levels. Check its brackets."
        )


def _forward_slashes(match: re.Match[str]) -> str:
    r"""In "data\new.npy" the writer meant a folder, not a line feed."""
    text = match[0]
    # Where the other backslashes stand single, the first two are a network path's.
    if re.match(r'"\\\\[^\\]+\\[^\\]', text):
        text = f'"//{text[3:]}'
    return re.sub(r"\\\\|\\(?!u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8})", "/", text)


def typed(value: Any) -> str:
    """A value as --set takes it."""
    return value if isinstance(value, str) else _toml(value)


def toml_text(document: Document) -> str:
    """The text of a problem file."""
    sections = (
        [f"[{name}]", *(f"{key} = {_toml(value, ', ')}" for key, value in table.items()), ""]
        for name, table in document.items()
    )
    return "\n".join(line for section in sections for line in section)


def _toml(value: Any, comma: str = ",") -> str:
    if isinstance(value, dict):
        return (
            "{" + comma.join(f"{json.dumps(k)}={_toml(v, comma)}" for k, v in value.items()) + "}"
        )
    if isinstance(value, list):
        return "[" + comma.join(_toml(item, comma) for item in value) + "]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, bool | str) else str(value)
