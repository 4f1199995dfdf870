"""Times a whole chain in turns with a peer's program, on one core.

A ratio is the median over the rounds, in CPU time. Each side's start-up is measured by a short run
and taken off.
"""

import argparse
import os
import subprocess
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from table import print_table
from timed import timed_run

import linksim
from linksim.campaign.workers.worker import keep_freed_memory

ROUNDS = 7
TRIALS = 3  # of each of AFF3CT's set-ups, so that one slow moment does not choose among them
PEER_TIMEOUT_SECONDS = 120
_MOST_FER = 0.05


class Timing(NamedTuple):
    """The CPU seconds that some frames took, and how many failed."""

    seconds: float
    frames: int = 1
    errors: int = 0


class Row(NamedTuple):
    what: str
    against: str
    measured: str


Timer = Callable[[], Timing]


def fastest_of(timers: dict[str, Timer]) -> str:
    trials = {name: min(timer() for _ in range(TRIALS)) for name, timer in timers.items()}
    best = min(trials.values(), key=lambda trial: trial.errors)
    if best.errors > _MOST_FER * best.frames:
        raise RuntimeError(f"AFF3CT fails to decode, so its time means nothing: {trials}")
    seconds = {
        name: trial.seconds / trial.frames
        for name, trial in trials.items()
        if trial.errors <= 2 * best.errors + 3
    }
    return min(seconds, key=seconds.__getitem__)


def without_start_up(run: Callable[[int], Timing], frames: int) -> Timer:
    short = min(run(1), run(1))  # the first may compile
    return lambda: Timing(*np.subtract(run(frames + short.frames), short))


def run_linksim(link: linksim.Link, ebn0_db: float, frames: int) -> Timing:
    seconds, point = timed_run(link, frames, ebn0_db=ebn0_db)
    return Timing(seconds, point.frames, point.frame_errors)


def compare(what: str, ours: Timer, name: str, theirs: Timer) -> Row:
    rounds = np.array([(ours(), theirs()) for _ in range(ROUNDS)])
    seconds, frames, errors = np.moveaxis(rounds, 2, 0)  # each (rounds, sides)
    microseconds = 1e6 * seconds / frames
    low, ratio, high = np.quantile(microseconds[:, 1] / microseconds[:, 0], [0, 0.5, 1])
    sides = [
        f"{time:.1f} µs" + (f" (FER {wrong / count:.1e})" if wrong else "")
        for time, wrong, count in zip(
            np.median(microseconds, axis=0), errors.sum(axis=0), frames.sum(axis=0), strict=True
        )
    ]
    return Row(what, name, f"{ratio:.1f}× ({low:.1f} to {high:.1f}): {' against '.join(sides)}")


def execute(program: Path, arguments: list[str]) -> tuple[str, float, float]:
    """A program's output, CPU seconds and wall-clock seconds."""
    before, command = os.times(), [str(program.resolve()), *arguments]
    done = subprocess.run(
        command, capture_output=True, text=True, check=False, timeout=PEER_TIMEOUT_SECONDS
    )
    spent = np.subtract(os.times(), before)
    if done.returncode:
        raise RuntimeError(f"{' '.join(command)} ended with {done.returncode}:\n{done.stderr}")
    return done.stdout + done.stderr, spent[2] + spent[3], spent[4]


def print_speed_and_growth(
    usage: str, beside_aff3ct: Callable[[Path], Iterator[Row]], growth: Callable[[], Iterator[Row]]
) -> None:
    """The command of a family's benchmark."""
    parser = argparse.ArgumentParser(description=usage.splitlines()[0])
    parser.add_argument("--aff3ct", type=Path, help="AFF3CT 3, built with -faligned-new")
    program = parser.parse_args().aff3ct
    if program and not program.exists():
        parser.error(f"{program} does not exist")
    keep_freed_memory()  # as a campaign's workers do
    print_table(("What", "Against", "Speed"), beside_aff3ct(program) if program else (), growth())
