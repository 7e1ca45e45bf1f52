"""What the name of a column says of it."""

import re
from typing import NamedTuple

_AXES = {
    **dict.fromkeys(["x", "east", "easting"], "x"),
    **dict.fromkeys(["y", "north", "northing"], "y"),
    **dict.fromkeys(["z", "height", "altitude"], "z"),
}
_FILLER = "pos position coord coordinate loc location ue user in"
_METRES = "m metre metres meter meters"
_FOREIGN = (
    "km cm mm µm um dm ft feet foot yd yards mi miles inch inches px pixels lambda wavelengths "
    "deg degree degrees rad radians ° lat latitude lon long lng longitude west south "
    "d r rho dist distance range radius angle aoa aod doa az azim azimuth bearing theta phi"
)
_COMPACT = re.compile(rf"({_FILLER.replace(' ', '|')})([xyz])|([xyz])({_FILLER.replace(' ', '|')})")


class Heading(NamedTuple):
    """`axis` is x, y or z if it names one of them, and `other_words` counts what else it says."""

    axis: str | None
    is_foreign: bool  # polar, geographic, or not in metres
    other_words: int

    @classmethod
    def of(cls, text: str) -> "Heading":
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()
        words = re.findall(r"[^\W\d_]+|\d+|°", spaced)
        words = [
            part
            for word in words
            for part in _split(word)
            if part not in f"{_FILLER} {_METRES}".split()
        ]
        axes = [_AXES[word] for word in words if word in _AXES]
        unit = re.search(r"[(\[]\s*(?:in )?(\w+)\s*[)\]]", spaced)
        is_foreign = bool(set(words) & set(_FOREIGN.split())) or bool(
            axes and unit and unit[1] not in _METRES.split()
        )
        return cls(axes[0] if len(axes) == 1 else None, is_foreign, len(words) - len(axes))


def is_metres(text: str) -> bool:
    return text.lower().strip("()[] ") in _METRES.split()


def _split(word: str) -> list[str]:
    match = _COMPACT.fullmatch(word)
    return [part for part in match.groups() if part] if match else [word]
