"""Workers of a Dask cluster. They need linksim installed, and share nothing else."""

import contextlib
import queue
import time
import uuid
from typing import Any

from linksim.campaign.workers.pools import Finished, drain
from linksim.campaign.workers.worker import Task, run_task
from linksim.support.errors import InputError, LinksimError

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2.0


class DaskPool:
    """Runs tasks through a Dask client, or through its own client to a scheduler's address."""

    # Long enough for one coordinator to feed a thousand cores, short enough to lose.
    batch_seconds = 2.0

    def __init__(self, links: dict[str, bytes], client: Any) -> None:
        self._owns_client = isinstance(client, str)
        self._client = _connect(client) if self._owns_client else client
        if not hasattr(self._client, "nthreads"):
            raise InputError(f"client must be a Dask client or an address, not {client!r}")
        self._prefix, self._submitted = uuid.uuid4().hex, 0
        # Tasks, not scattered data: the scheduler makes them again when their worker dies.
        self._links = {
            link_id: self._client.submit(bytes, packed, key=f"link-{self._prefix}{link_id}")
            for link_id, packed in links.items()
        }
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
        keys = [f"frames-{self._prefix}{self._submitted + i:x}" for i in range(len(tasks))]
        self._submitted += len(tasks)
        links = [self._links[task.series.link_id] for task in tasks]
        for task, future in zip(
            tasks, self._client.map(run_task, tasks, links, key=keys), strict=True
        ):
            self._running[future] = task
            future.add_done_callback(self._ended.put)

    def collect(self, timeout: float) -> Finished:
        from distributed import KilledWorker

        ended = drain(self._ended, timeout)
        self._check_connection()
        for future in ended:
            if future.status == "error" and not isinstance(future.exception(), KilledWorker):
                raise LinksimError(f"a Dask worker failed: {future.exception()!r}")
        # A result whose worker has died since is not waited for: its frames are dealt again.
        done = {future.key: future for future in ended if future.status == "finished"}
        outcomes = self._client.gather(done, errors="skip") if done else {}
        return [(self._running.pop(future), outcomes.get(future.key)) for future in ended]

    def close(self) -> None:
        if self._client.status == "running":
            with contextlib.suppress(OSError):
                self._client.cancel([*self._running, *self._links.values()])
        if self._owns_client:
            self._client.close(timeout=1)

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise _disconnected(f"the client is {self._client.status}")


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
