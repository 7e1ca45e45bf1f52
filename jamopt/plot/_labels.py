"""Keys, columns and receivers in words."""

import json
import re
import textwrap
from contextlib import suppress
from typing import Any

from jamopt._problem import KEYS
from jamopt._receivers.registry import label_of
from jamopt.plot._style import SE_LABEL, literal
from jamopt.scenario import counted_user
from jamopt.study import CASE

_RATES = {
    "sinr": "SINR",
    "fixed_design_spectral_efficiency": f"{SE_LABEL}, one design",
    "spectral_efficiency": SE_LABEL,
    "sum_spectral_efficiency": SE_LABEL,
    "throughput_mbps": "throughput (Mbit/s)",
    "outage_spectral_efficiency": "outage SE (bit/s/Hz)",
    "outage_throughput_mbps": "outage rate (Mbit/s)",
}
_LONGEST = 28  # characters of a list
_UNITS = {"_db": "dB", "_deg": "degrees", "_m": "m", "_ns": "ns"}
_OWNERS = {"users": "users' ", "jammer": "jammer's ", "interferers": "interferers' "}
_NAMES = {
    "users.count": "number of users",
    "interferers.count": "number of interferers",
    "jammer.count": "number of jammers",
    "x_m": "jammer's x (m)",
    "y_m": "jammer's y (m)",
    "phi": "users' pilot share φ",
    "zeta": "jammer's pilot share ζ",
    "pilots": "pilot length τ (samples)",
    "users": f"every user's {SE_LABEL}",
    "backoff_db": "jammer's back-off (dB)",
    "gap": "relative gap",
    "held_out_spectral_efficiency": f"held-out {SE_LABEL}",
}


def label(key: str, how: str = "") -> str:
    """Like "Jammer's power (dB)". Keys joined by + share their last word.

    `how` is the `targeting`, which says whose rate a column holds.
    """
    if key in _RATES:
        return _rate_label(key, how)
    first, *others = key.split("+")
    text = _words(first.strip())
    for other in map(_words, map(str.strip, others)):
        owner, _, rest = text.partition(" ")
        text = f"{owner} and {other}" if other.partition(" ")[2] == rest else f"{text}, {other}"
    return literal(text[:1].upper() + text[1:])


def _rate_label(key: str, how: str) -> str:
    if key == "sum_spectral_efficiency":
        return f"Sum over separate attacks, {SE_LABEL}" if how == "any" else f"Sum {SE_LABEL}"
    if not how:
        return f"Attacked user's {_RATES[key]}"
    return f"{counted_user(how).capitalize()}'s {_RATES[key]}"


def value(level: Any, key: str = "") -> str:
    """One of a key's values, as a table has it."""
    if key == CASE:
        return literal(level)
    if key == "receiver.name":
        return literal(label_of(str(level)))
    if isinstance(level, str) and level.startswith("["):
        with suppress(ValueError, TypeError):
            return textwrap.shorten(_listed(json.loads(level), key), _LONGEST, placeholder=" …")
    if isinstance(level, str):
        return literal(
            level.replace("-", " ").capitalize() if re.fullmatch("[a-z-]+", level) else level
        )
    return f"{level:g}".replace("inf", "∞").replace("-", "−")


def _words(key: str) -> str:
    if match := re.fullmatch(r"se_user_(\d+)(?:_(.+))?", key):
        return f"user {match[1]}'s {SE_LABEL}" + (f", {label_of(match[2])}" if match[2] else "")
    if key in KEYS and KEYS[key].label:
        return KEYS[key].label
    if key in _NAMES:
        return _NAMES[key]
    section, name = key.partition(".")[0], key.rpartition(".")[2]
    end = next((end for end in _UNITS if name.endswith(end)), "")
    name = name.removesuffix(end).replace("_", " ").replace("rician", "Rician")
    name += {"impairment": " κ"}.get(name, "")
    return _OWNERS.get(section, "") + name + (f" ({_UNITS[end]})" if end else "")


def _listed(items: Any, key: str) -> str:
    if not isinstance(items, list):
        return value(items)
    parts = [_listed(item, key) for item in items]
    if key.endswith(".shape"):
        return " × ".join(parts)
    if key.endswith("uncertainty.angular_spread_deg"):
        return " to ".join(parts)
    is_point = "position" in key or "sites" in key
    if is_point and not isinstance(items[0], list):
        return f"({', '.join(parts)})"
    return ", ".join(parts)
