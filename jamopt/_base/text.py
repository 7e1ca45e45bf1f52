"""Text as editors and spreadsheets save it: the one place that decodes a file."""

import codecs
import re
from pathlib import Path

from jamopt.errors import InputError

# UTF-32's marks come first, since one of them begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
MINUS_SIGNS = dict.fromkeys(map(ord, "−–‒‐‑－"), "-")


def read_text(path: Path, limit: int) -> str:
    """The file's text, with plain line ends and no byte-order mark."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the name.") from None
    check_downloaded(path, data)
    if len(data) > limit:
        raise InputError(
            f"{path.name} is above the limit of {limit / 2**20:g} MiB for such a text file. "
            "Keep large arrays in .npy or .mat files."
        )
    try:
        text = data.decode(_encoding(data))
    except UnicodeError:
        # Numbers and keys are ASCII, so the choice of a legacy code page cannot change them.
        text = data.decode("cp1252", errors="replace")
    text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(
            f"{path.name} is not text. Save it as UTF-8, or give it its real extension."
        )
    return re.sub(r"\r+\n|\r", "\n", re.sub(r"\r{3,}", "\r", text))


def check_downloaded(path: Path, head: bytes) -> None:
    """Refuse the few lines that Git keeps in the place of a large file."""
    start = head[:200].removeprefix(codecs.BOM_UTF8)
    if re.match(rb"version https://(git-lfs|hawser)\.github\.com/spec/", start):
        raise InputError(
            f"{path.name} is a Git LFS pointer, and the data was never downloaded. Run "
            "git lfs pull in its repository."
        )


def is_binary(head: bytes) -> bool:
    """Whether a file that starts so is no text in any encoding."""
    whole = head.decode(_encoding(head), errors="replace")
    text = whole.rstrip("\x1a\0")
    odd = sum(c == "\ufffd" or not (c.isprintable() or c.isspace()) for c in text)
    # A table in a legacy code page has odd letters too, but it has digits.
    is_noise = odd > 0.3 * len(text) and sum(c in "0123456789" for c in text) < 0.08 * len(text)
    return "\0" in text or is_noise or bool(whole and not text)


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    head = data[:1000]
    for half, name in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if half.count(0) > len(half) / 2:
            return name
    return "utf-8"
