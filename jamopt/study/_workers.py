"""Computing a job's rows, in order, in this process, on all cores or on a Dask cluster."""

import os
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from functools import cache
from typing import Any

import joblib
from threadpoolctl import threadpool_limits

from jamopt._version import __version__
from jamopt.errors import InputError, JamoptError
from jamopt.study._job import Job, Row

Rows = Generator[Row, None, None]

_PATIENCE_S = 20


class WorkerLostError(JamoptError):
    """A worker died. The rows before its batch are safe."""


def local_rows(job: Job, start: int, jobs: int | None) -> Rows:
    workers = min(jobs or joblib.cpu_count(), job.grid.size - start)
    if workers == 1:
        with threadpool_limits(1):
            yield from map(job.row, range(start, job.grid.size))
        return
    tasks = (
        joblib.delayed(_compute)(job, batch, os.getpid()) for batch in _batches(job, start, workers)
    )
    pool = joblib.Parallel(workers, backend="loky", return_as="generator", batch_size=1)
    batches = pool(tasks)
    try:
        for rows in batches:
            yield from rows
    except BrokenExecutor as error:
        raise WorkerLostError from error
    finally:
        with warnings.catch_warnings():
            # joblib remarks on the batches that an interruption leaves unused.
            warnings.simplefilter("ignore", UserWarning)
            batches.close()


def cluster_rows(job: Job, start: int, address: str) -> Rows:
    try:
        import distributed
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. Install the extra: pip install ".[dask]" in jamopt\'s folder.'
        ) from None
    try:
        client = distributed.Client(address, timeout=_PATIENCE_S / 2, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE_S)
        except TimeoutError:
            raise InputError(
                f"The scheduler has no workers. Run `dask worker {address}`."
            ) from None
        with warnings.catch_warnings():
            # Dask advises scattering large data, but scattered data dies with its worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            shared = client.submit(_accepted, job, pure=False)
        threads = sum(client.nthreads().values())
        pending: deque[Any] = deque()
        try:
            for batch in _batches(job, start, threads):
                pending.append(client.submit(_compute, shared, batch, None, pure=False))
                if len(pending) > 4 * threads + 8:
                    yield from pending.popleft().result()
            while pending:
                yield from pending.popleft().result()
        except (distributed.KilledWorker, CancelledError, OSError) as error:
            raise WorkerLostError from error
        except ImportError as error:
            raise InputError(f"A worker lacks jamopt ({error}). Install it on each.") from None


def _batches(job: Job, start: int, workers: int) -> Iterator[range]:
    """Each is a few tenths of a second of work, or less if that would leave workers idle."""
    cost = max(job.antennas / 64, 0.7) ** 3 * (8 if job.receivers else 1)
    size = max(int(min(32 / cost, (job.grid.size - start) / (4 * workers))), 1)
    return (range(n, min(n + size, job.grid.size)) for n in range(start, job.grid.size, size))


def _accepted(job: Job) -> Job:
    if job.version != __version__:
        raise InputError(f"A worker has jamopt {__version__}, not {job.version}. Install the same.")
    return job


def _compute(job: Job, batch: range, parent: int | None) -> list[Row]:
    if parent != os.getpid():  # joblib runs tasks in place where it cannot start processes
        _become_worker(parent)
    return [job.row(number) for number in batch]


@cache
def _become_worker(parent: int | None) -> None:
    threadpool_limits(1)
    if parent is None:
        return
    # Ctrl-C is the parent's to handle, and a killed parent must leave no workers behind.
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
