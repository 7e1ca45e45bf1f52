"""Two runs on one table would double its rows."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from jamopt.errors import InputError


@contextmanager
def locked(table: Path) -> Iterator[None]:
    """Through a file beside it, as the table itself may be replaced. It ends with the process."""
    table = table.resolve()
    path = table.with_name(f".{table.name}.lock")
    lock = FileLock(path, blocking=False)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"Another sweep is writing {table}. Wait for it, or stop it.") from None
    except NotImplementedError:
        pass  # a network file system without locks
    try:
        yield
    finally:
        with suppress(OSError):  # Windows removes no open file
            path.unlink()
        lock.release()
