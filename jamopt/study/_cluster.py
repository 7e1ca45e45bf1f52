"""A Dask cluster as a pool of workers."""

import logging
import operator
import pkgutil
import threading
import time
import uuid
import warnings
from concurrent.futures import CancelledError, Future, wait
from contextlib import ExitStack, suppress
from typing import Any

from jamopt._base.progress import report
from jamopt._version import __version__
from jamopt.errors import InputError, JamoptError

PATIENCE_S = 20.0  # for the scheduler's answer and for a first worker; thrice that for another

# A task finds jamopt by its name. A process that unpickled a function of ours without jamopt would
# die, and the scheduler would send it the task again for ever.
_VERSION = "jamopt:__version__"
_COMPUTE = "jamopt.study:compute"


class WorkerLostError(JamoptError):
    """A worker died. The rows before its batch are safe."""


class Cluster:
    def __init__(self, stack: ExitStack, address: str, payload: bytes) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                'A scheduler needs Dask. In jamopt\'s folder, run pip install ".[dask]".'
            ) from None
        # Dask logs a traceback for each broken connection; we say it once.
        for logger in map(
            logging.getLogger, ("distributed.client", "distributed.batched", "distributed.core")
        ):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        self._address = address
        self._killed = distributed.KilledWorker
        report(f"Waiting for the scheduler at {address}", 0, 0)
        try:
            self._client = distributed.Client(address, timeout=PATIENCE_S / 2, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address} ({error}). Run `dask scheduler` there."
            ) from None
        stack.callback(self._close)
        if not (size := self._threads(PATIENCE_S)):
            raise InputError(f"The scheduler has no workers. Run `dask worker {address}`.")
        self.size = size
        found = self._client.run(pkgutil.resolve_name, _VERSION, on_error="return")
        for worker, version in found.items():
            if version != __version__:
                has = (
                    f"has jamopt {version}"
                    if isinstance(version, str)
                    else f"lacks jamopt ({version})"
                )
                raise InputError(
                    f"The worker {worker} {has}. Install jamopt {__version__} on each."
                )
        with warnings.catch_warnings():
            # Dask advises scattering large data, but scattered data dies with its worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            self._payload = self._client.submit(bytes, payload, pure=False)

    def submit(self, batch: Any) -> Any:
        key = f"jamopt-{uuid.uuid4().hex}"
        task = operator.call, (pkgutil.resolve_name, _COMPUTE), self._payload, batch, __version__
        try:
            return self._client.get({key: task}, key, sync=False)
        except Exception:
            self._threads(0)
            raise

    def result(self, future: Any) -> Any:
        # A fetch that times out leaves Dask's client broken, so it is never given a limit. It runs
        # on a thread of its own, since it would wait for ever once all workers have left.
        fetch: Future[Any] = Future()
        threading.Thread(target=_fetch, args=(future, fetch), daemon=True).start()
        while not wait([fetch], timeout=1).done:
            if not self._threads(3 * PATIENCE_S):
                raise JamoptError(
                    f"All workers have left {self._address}. Start some, and run the same "
                    "command: the rows so far are kept."
                )
        try:
            return fetch.result()
        except (self._killed, CancelledError, OSError) as error:
            self._threads(0)
            raise WorkerLostError(f"{error}".rstrip(".") or type(error).__name__) from None
        except Exception as error:
            self._threads(0)
            raise JamoptError(f"A worker failed: {type(error).__name__}: {error}") from error

    def _threads(self, patience_s: float) -> int:
        """The workers' threads, after waiting so long for a first."""
        client = self._client
        deadline = time.monotonic() + patience_s
        while True:
            try:
                count = sum(
                    client.sync(client.scheduler.ncores, callback_timeout=PATIENCE_S).values()
                )
            except Exception:
                # A client that has lost its scheduler fails in many ways.
                raise JamoptError(
                    f"The scheduler at {self._address} no longer answers. Start it, and run the "
                    "same command: the rows so far are kept."
                ) from None
            if count or time.monotonic() >= deadline:
                return int(count)
            report(f"Waiting for a worker to join {self._address}", 0, 0)
            time.sleep(0.2)

    def _close(self) -> None:
        with suppress(OSError, CancelledError):
            self._client.close(timeout=2)


def _fetch(remote: Any, local: "Future[Any]") -> None:
    try:
        local.set_result(remote.result())
    except BaseException as error:
        local.set_exception(error)
