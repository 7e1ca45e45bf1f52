"""Computing a job's rows, in order, in this process, on all cores or on a Dask cluster."""

import multiprocessing
import os
import pickle
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from itertools import islice
from multiprocessing import resource_tracker
from typing import Any, Protocol

import cloudpickle
from threadpoolctl import threadpool_limits

from jamopt._base import checks
from jamopt._version import __version__
from jamopt.errors import JamoptError
from jamopt.study._cluster import Cluster, WorkerLostError
from jamopt.study._grid import Point
from jamopt.study._job import Job, Row

# From the points and how many they are.
Compute = Callable[[Iterable[Point], int], Iterator[Row]]
Batch = bytes  # pickled points, so that a scheduler never opens a function of the user's
Results = list[tuple[dict[str, Any], list[str]]]

_MAX_LOSSES = 3  # of workers at one batch
_THREAD_SETTINGS = (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)

_payload = b""  # a local worker's job


class Pool(Protocol):
    size: int

    def submit(self, batch: Batch) -> Any: ...
    def result(self, future: Any) -> Results: ...


@contextmanager
def workers(job: Job, most: int, jobs: int | None, scheduler: str | None) -> Iterator[Compute]:
    """Workers for up to `most` points at a time. Each gets the job once."""
    from joblib import cpu_count

    count = min(cpu_count() if jobs is None else checks.whole("jobs", jobs, 1), most)
    with ExitStack() as stack:
        if most and scheduler:
            pool: Pool = Cluster(stack, scheduler, cloudpickle.dumps(job, 4))
        elif count > 1 and not multiprocessing.current_process().daemon:
            pool = _Processes(stack, count, cloudpickle.dumps(job, 4))
        else:
            stack.enter_context(threadpool_limits(1))
            yield lambda points, _: map(job.row, points)
            return
        yield lambda points, total: _in_order(pool, _batches(job, points, total, pool.size))


def compute(payload: bytes | None, batch: Batch, version: str) -> Results:
    """What a worker runs. Only plain data comes in and goes out."""
    if version != __version__:
        raise JamoptError(f"it has jamopt {__version__}, not {version}")
    job = _job(payload or _payload)
    return [(row.values, row.warnings) for row in map(job.row, pickle.loads(batch))]


@lru_cache(maxsize=1)
def _job(payload: bytes) -> Job:
    threadpool_limits(1)
    job: Job = pickle.loads(payload)
    return job


def _batches(job: Job, points: Iterable[Point], total: int, workers: int) -> Iterator[Batch]:
    """Each is a few tenths of a second of work, or less if that would leave workers idle."""
    cost = max(job.sizes.antennas / 64, 0.7) ** 3 * (8 if job.receivers else 1)
    size = 1 if job.is_slow else max(int(min(32 / cost, total / (4 * workers))), 1)
    points = iter(points)
    while batch := list(islice(points, size)):
        yield cloudpickle.dumps(batch, 4)


def _in_order(pool: Pool, batches: Iterator[Batch]) -> Iterator[Row]:
    pending: deque[tuple[Batch, Any]] = deque()
    losses = 0
    while True:
        pending += (
            (batch, pool.submit(batch))
            for batch in list(islice(batches, 3 * pool.size - len(pending)))
        )
        if not pending:
            return
        try:
            results = pool.result(pending[0][1])
        except WorkerLostError as error:
            if (losses := losses + 1) == _MAX_LOSSES:
                raise JamoptError(
                    f"The workers keep dying: {error}. The rows so far are kept."
                ) from None
            pending = deque((batch, pool.submit(batch)) for batch, _ in pending)
            continue
        pending.popleft()
        losses = 0
        yield from (Row(*result) for result in results)


class _Processes:
    def __init__(self, stack: ExitStack, size: int, payload: bytes) -> None:
        self.size = size
        self._payload = payload
        self._executor: Any = None
        self._running = stack.enter_context(ExitStack())

    def submit(self, batch: Batch) -> Any:
        with _without_interrupts(), suppress(BrokenExecutor):
            if self._executor is None:
                self._executor = self._started()
            return self._executor.submit(compute, None, batch, __version__)
        return None

    def result(self, future: Any) -> Results:
        try:
            if future is None:
                raise BrokenExecutor
            results: Results = future.result()
        except BrokenExecutor as error:
            self._running.close()
            self._executor = None
            cause = "the system killed one, perhaps for want of memory (try fewer --jobs)"
            raise WorkerLostError(
                cause if "SIGKILL" in str(error) else " ".join(str(error).split())
            ) from None
        except Exception as error:
            raise JamoptError(f"A worker failed: {type(error).__name__}: {error}") from error
        return results

    def _started(self) -> Any:
        from joblib.externals.loky import ProcessPoolExecutor

        # A worker ends when this pipe closes, so also when its parent is gone, on every system.
        lifeline, held = multiprocessing.Pipe(duplex=False)
        single = dict.fromkeys(_THREAD_SETTINGS, "1")
        executor = ProcessPoolExecutor(
            self.size, initializer=_start, initargs=(self._payload, lifeline), env=single
        )
        # The pipe closes first. With loky's own kill_workers, its thread trips over waiting tasks.
        self._running.enter_context(lifeline)
        self._running.enter_context(executor)
        self._running.enter_context(held)
        return executor


@contextmanager
def _without_interrupts() -> Iterator[None]:
    """Hold Ctrl-C back while workers start. They inherit the mask, and leave it to the parent."""
    held: list[int] = []
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread() and callable(
            signal.getsignal(signal.SIGINT)
        ):
            handler = signal.signal(signal.SIGINT, lambda number, _: held.append(number))
            stack.callback(signal.signal, signal.SIGINT, handler)
        if hasattr(signal, "pthread_sigmask"):
            from joblib.externals.loky.backend import resource_tracker as lokys_tracker

            # The start of either would lift the mask.
            resource_tracker.ensure_running()
            lokys_tracker.ensure_running()
            before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield
    if held:
        signal.raise_signal(signal.SIGINT)


def _start(payload: bytes, lifeline: Any) -> None:
    global _payload
    _payload = payload
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
