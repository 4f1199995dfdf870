"""Runs a fixed number of frames through `linksim.run`, in this process."""

import time
from typing import Any

import linksim


def timed_run(link: linksim.Link, frames: int, **settings: Any) -> tuple[float, linksim.Point]:
    """The CPU seconds of the whole campaign, with its set-up, and its one point."""
    start, stop = time.process_time(), {"frame_errors": frames, "max_frames": frames}
    [point] = linksim.run(link, stop=stop, workers=0, progress=False, **settings).points
    return time.process_time() - start, point
