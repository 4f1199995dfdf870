"""Workers on this machine."""

import contextlib
import multiprocessing
import os
import queue
import signal
from collections.abc import Iterator
from typing import Any, Protocol

from linksim.campaign.workers import local_worker
from linksim.campaign.workers.worker import Outcome, Task, run_task

# An outcome of None: the task was lost with its worker.
Finished = list[tuple[Task, Outcome | None]]

_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)


class Pool(Protocol):
    """Somewhere to run tasks. `batch_seconds` is how long one should take."""

    batch_seconds: float

    def cores(self) -> int:
        """How many tasks run at once."""

    def submit(self, tasks: list[Task]) -> None:
        """Queue tasks."""

    def collect(self, timeout: float) -> Finished:
        """The tasks that have ended, waiting up to `timeout` seconds for the first."""

    def close(self) -> None:
        """Drop the remaining tasks at once."""


def drain(finished: "queue.SimpleQueue[Any]", timeout: float) -> list[Any]:
    """All that a queue holds, waiting up to `timeout` seconds for its first item."""
    items = []
    with contextlib.suppress(queue.Empty):
        items.append(finished.get(timeout=timeout))
        while True:
            items.append(finished.get_nowait())
    return items


def default_workers() -> int:
    """One for each core, or none in a process of somebody else's pool, which has just one core."""
    from loky import cpu_count

    return 0 if multiprocessing.current_process().daemon else int(cpu_count())


class InProcessPool:
    """No workers: tasks run in the caller, where a debugger can follow them."""

    batch_seconds = 0.25

    def __init__(self, links: dict[str, bytes]) -> None:
        self._links = links
        self._waiting: list[Task] = []

    def cores(self) -> int:
        return 1

    def submit(self, tasks: list[Task]) -> None:
        self._waiting += tasks

    def collect(self, timeout: float) -> Finished:
        task = self._waiting.pop(0)
        return [(task, run_task(task, self._links[task.series.link_id]))]

    def close(self) -> None:
        self._waiting.clear()


class LocalPool:
    """Worker processes, started afresh whenever one of them dies."""

    batch_seconds = 0.5

    def __init__(self, links: dict[str, bytes], workers: int) -> None:
        self._links, self._workers = links, workers
        self._executor: Any = None
        self._running: dict[Any, Task] = {}
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._lost: list[Task] = []

    def cores(self) -> int:
        return self._workers

    def submit(self, tasks: list[Task]) -> None:
        from loky import BrokenProcessPool, ProcessPoolExecutor

        for task in tasks:
            if self._executor is None:
                self._executor = ProcessPoolExecutor(
                    self._workers,
                    initializer=local_worker.start,
                    initargs=(os.getpid(), self._links),
                    env=_ONE_THREAD,
                )
            try:
                with _interrupt_held(), _children_allowed():
                    future = self._executor.submit(local_worker.run, task)
            except (BrokenProcessPool, BrokenPipeError):
                self._lost.append(task)
                self._restart()
            else:
                self._running[future] = task
                future.add_done_callback(self._ended.put)

    def collect(self, timeout: float) -> Finished:
        from loky import BrokenProcessPool

        finished: Finished = []
        for future in drain(self._ended, timeout):
            if future not in self._running:
                continue
            if isinstance(future.exception(), BrokenProcessPool):
                self._restart()
            else:
                finished.append((self._running.pop(future), future.result()))
        finished += [(task, None) for task in self._lost]
        self._lost = []
        return finished

    def close(self) -> None:
        if self._executor is not None:
            self._executor.shutdown(wait=True, kill_workers=True)
            self._executor = None

    def _restart(self) -> None:
        self._lost += self._running.values()
        self._running.clear()
        self.close()


@contextlib.contextmanager
def _children_allowed() -> Iterator[None]:
    """A process of a `multiprocessing.Pool` may start none, lest they outlive it. Ours never do."""
    process = multiprocessing.current_process()
    was_daemon = process.daemon
    process.daemon = False
    try:
        yield
    finally:
        process.daemon = was_daemon


@contextlib.contextmanager
def _interrupt_held() -> Iterator[None]:
    """Processes started inside inherit the block, so Ctrl-C cannot hit them as they start."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
