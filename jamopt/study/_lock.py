"""Two runs on one table would double its rows."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from jamopt.errors import InputError

# What a file system without locks answers. There a sweep goes on unguarded.
_NO_LOCKS = {errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.ENOSYS}


@contextmanager
def locked(table: Path) -> Iterator[None]:
    """Through a file beside it, as the table itself may be replaced. It ends with the process."""
    table = table.resolve()
    path = table.with_name(f".{table.name}.lock")
    lock = FileLock(path, blocking=False)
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
    try:
        yield
    finally:
        with suppress(OSError):  # Windows removes no open file
            path.unlink()
        lock.release()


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
