"""Writing a file so that a failure leaves the old one whole."""

import glob
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from jamopt.errors import InputError

PathLike = str | os.PathLike[str]

RECEIVER_SUFFIXES = (".npz", ".mat")
PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".eps")
WIDTHS = 2, 20  # the least and the most of a picture, in inches


def output_path(path: PathLike, suffixes: Iterable[str], inputs: Iterable[Path] = ()) -> Path:
    """`path`, checked before any work is spent on what it will hold."""
    path = Path(path).expanduser()
    suffixes = list(suffixes)
    if path.suffix.lower() not in suffixes:
        raise InputError(f"Cannot write {path}: its name must end in {' or '.join(suffixes)}.")
    if not os.path.isdir(path.parent):
        raise InputError(f"Cannot write {path}: there is no folder {path.parent}. Create it first.")
    try:
        path.absolute()
    except FileNotFoundError:
        raise InputError(
            f"Cannot write {path}: the working folder is gone. Start again in one that exists."
        ) from None
    if os.path.isdir(path):
        raise InputError(f"Cannot write {path}: it is a folder. Choose another name.")
    if os.path.exists(path) and any(path.samefile(source) for source in inputs if source.exists()):
        raise InputError(f"Cannot write {path}: the problem reads it. Choose another name.")
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise InputError(f"Cannot write {path}: it is read-only. Choose another name.")
    # Permissions do not tell of a read-only disk or too long a name; trying does.
    with _scratch(path) as scratch:
        scratch.touch()
    return path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that takes the place of `path` once it is written.

    A symbolic link stays a link, and the file keeps its mode.
    """
    with _scratch(path) as scratch:
        yield scratch
        if os.path.exists(path):
            shutil.copymode(path, scratch)
        scratch.replace(os.path.realpath(path))


@contextmanager
def _scratch(path: Path) -> Iterator[Path]:
    scratch = Path(os.path.realpath(path)).with_name(f".{os.getpid()}.jamopt.{path.name}")
    try:
        _remove_abandoned(scratch)
        yield scratch
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None
    finally:
        if os.path.exists(scratch):
            scratch.unlink()


def _remove_abandoned(scratch: Path) -> None:
    """Remove the scratch files for the same name that killed processes have left."""
    name = scratch.name.split(".", 2)[2]
    with suppress(OSError):
        for other in scratch.parent.glob(f".[0-9]*.{glob.escape(name)}"):
            _, number, rest = other.name.split(".", 2)
            if rest == name and number.isdecimal() and not _is_running(int(number)):
                other.unlink()


def _is_running(process: int) -> bool:
    if os.name != "posix":
        return False  # Windows refuses to remove a file that is still being written
    try:
        os.kill(process, 0)
    except ProcessLookupError:
        return False
    except (PermissionError, OverflowError):  # another user's, or no process's number at all
        pass
    return True
