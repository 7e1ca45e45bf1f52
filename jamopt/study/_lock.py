"""Two runs on one table would double its rows."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from jamopt.errors import InputError

# What a file system without locks answers. There a sweep goes on unguarded.
_NO_LOCKS = {errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.ENOSYS}


@contextmanager
def locked(table: Path) -> Iterator[None]:
    """Through a file beside it, as the table itself may be replaced. It ends with the process."""
    table = table.resolve()
    path = table.with_name(f".{table.name}.lock")
    lock = FileLock(path, blocking=False)
    while not _acquired(lock, path, table):
        lock.release()
    try:
        yield
    finally:
        with suppress(OSError):  # Windows removes no open file
            path.unlink()
        lock.release()


def _acquired(lock: BaseFileLock, path: Path, table: Path) -> bool:
    """Take the lock, and tell whether its file is still the one at `path`.

    A sweep that ends removes that file, and a lock on a removed file keeps nobody out.
    """
    with path.open("a") as before:
        try:
            lock.acquire()
        except Timeout:
            if _has_locks(path):
                raise InputError(
                    f"Another sweep is writing {table}. Wait for it, or stop it."
                ) from None
        except NotImplementedError:
            pass
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
        if not lock.is_locked:
            return True
        with suppress(FileNotFoundError):
            return os.path.samestat(os.fstat(before.fileno()), path.stat())
    return False


def _has_locks(path: Path) -> bool:
    """Older versions of filelock take every failure for a lock that is held."""
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        with path.open("a") as file:
            fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in _NO_LOCKS
    return True
