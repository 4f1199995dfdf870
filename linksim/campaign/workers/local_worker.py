"""The start of a local worker process. It imports little, so that its watch begins at once."""

import os
import signal
import threading
import time
from typing import Any

import psutil

_links: dict[str, bytes] = {}


def start(parent_pid: int, links: dict[str, bytes]) -> None:
    """Keep the links, leave Ctrl-C to the coordinator, and never outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with, args=(parent_pid,), daemon=True).start()
    _links.update(links)


def run(task: Any) -> Any:
    """`worker.run_task` on the link that the task names."""
    from linksim.campaign.workers.worker import run_task

    return run_task(task, _links[task.series.link_id])


def _exit_with(parent_pid: int) -> None:
    try:
        parent = psutil.Process(parent_pid)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.25)
    finally:
        os._exit(1)
