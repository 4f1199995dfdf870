"""Workers of a Dask cluster. They need linksim installed, and share nothing else."""

import contextlib
import queue
import time
import uuid
from concurrent.futures import CancelledError
from typing import Any

from linksim.campaign.workers.pools import Finished, drain
from linksim.campaign.workers.worker import Task, run_task
from linksim.support.errors import InputError, LinksimError

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2.0
_MOST_RESTARTS_IN_A_ROW = 20


class DaskPool:
    """Runs tasks through a Dask client, or through its own client to a scheduler's address."""

    # Long enough for one coordinator to feed a thousand cores, short enough to lose.
    batch_seconds = 2.0

    def __init__(self, links: dict[str, bytes], client: Any) -> None:
        self._owns_client = isinstance(client, str)
        self._client = _connect(client) if self._owns_client else client
        if not hasattr(self._client, "nthreads"):
            raise InputError(f"client must be a Dask client or an address, not {client!r}")
        self._packed, self._submitted, self._restarts = links, 0, 0
        self._send_links()
        self._running: dict[Any, Task] = {}
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._cores, self._counted = 0, -_RECOUNT_SECONDS

    def cores(self) -> int:
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            self._check_connection()
            try:
                self._cores = sum(self._client.nthreads().values())
            except OSError as error:
                raise _disconnected(error) from None
            self._counted = time.monotonic()
        return self._cores

    def submit(self, tasks: list[Task]) -> None:
        if not tasks:
            return
        self._check_connection()
        if any(link.cancelled() for link in self._links.values()):
            self._start_over()
        keys = [f"frames-{self._prefix}{self._submitted + i:x}" for i in range(len(tasks))]
        self._submitted += len(tasks)
        links = [self._links[task.series.link_id] for task in tasks]
        try:
            futures = self._client.map(run_task, tasks, links, key=keys)
        except CancelledError:  # the cluster restarted just now
            self._start_over()
            return self.submit(tasks)
        for task, future in zip(tasks, futures, strict=True):
            self._running[future] = task
            future.add_done_callback(self._ended.put)

    def collect(self, timeout: float) -> Finished:
        ended = drain(self._ended, timeout)
        self._check_connection()
        killers = [future for future in ended if _killed_its_worker(future)]
        done = {future.key: future for future in ended if future.status == "finished"}
        gathered = self._client.gather(done, errors="skip") if done else {}
        outcomes = {key: outcome for key, outcome in gathered.items() if outcome is not None}
        if outcomes:
            self._restarts = 0
        # `client.restart()` cancels everything, and a result can vanish with its worker. No block
        # is to blame for either, so those tasks run again without counting as losses.
        vanished = [each for each in ended if each.key not in outcomes and each not in killers]
        if any(future.cancelled() and self._prefix in future.key for future in vanished):
            self._start_over()
        self.submit([self._running.pop(future) for future in vanished])
        remaining = [future for future in ended if future in self._running]
        return [(self._running.pop(future), outcomes.get(future.key)) for future in remaining]

    def close(self) -> None:
        if self._client.status == "running":
            with contextlib.suppress(OSError):
                self._client.cancel([*self._running, *self._links.values()])
        if self._owns_client:
            self._client.close(timeout=1)

    def _send_links(self) -> None:
        self._prefix = uuid.uuid4().hex
        # Tasks, not scattered data: the scheduler makes them again when their worker dies.
        self._links = {
            link_id: self._client.submit(bytes, packed, key=f"link-{self._prefix}{link_id}")
            for link_id, packed in self._packed.items()
        }

    def _start_over(self) -> None:
        self._restarts += 1
        if self._restarts > _MOST_RESTARTS_IN_A_ROW:
            raise LinksimError(
                f"the Dask cluster was restarted, or its tasks cancelled, {self._restarts} times "
                "in a row; run again to continue"
            )
        self._send_links()

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise _disconnected(f"the client is {self._client.status}")


def _killed_its_worker(future: Any) -> bool:
    """Raises for any other failure: a block's own error comes back within the outcome."""
    from distributed import KilledWorker

    try:
        error = future.exception() if future.status == "error" else None
    except CancelledError:
        return False
    if error is not None and not isinstance(error, KilledWorker):
        raise LinksimError(f"a Dask worker failed: {error!r}")
    return error is not None


def _disconnected(reason: object) -> LinksimError:
    return LinksimError(f"lost the Dask scheduler ({reason}); run again to continue")


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "a cluster needs Dask: pip install distributed, or install linksim's extra 'dask'"
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None
