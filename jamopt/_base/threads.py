"""One BLAS thread for small matrices.

On them a second thread gains nothing, and it can treble the time: NumPy and SciPy each have a
pool of threads, and after a call each pool spins for a while on the cores that the other needs.
"""

import functools
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import ThreadpoolController

_SMALL = 128  # antennas in a block

# The limit is the whole process's, so the first call to come sets it and the last to go lifts it.
_lock, _limit, _calls = threading.Lock(), ExitStack(), 0
_controller = functools.cache(ThreadpoolController)


@contextmanager
def threads_for(antennas: int) -> Iterator[None]:
    global _calls
    if antennas > _SMALL:
        yield
        return
    with _lock:
        if not _calls:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _calls += 1
    try:
        yield
    finally:
        with _lock:
            _calls -= 1
            if not _calls:
                _limit.close()
