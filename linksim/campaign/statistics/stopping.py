"""When a point has enough frames."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from linksim.campaign.statistics.batch import Batch
from linksim.campaign.statistics.intervals import clopper_pearson, weighted_interval
from linksim.campaign.statistics.sums import running_sums
from linksim.campaign.statistics.tally import Tally
from linksim.support.errors import InputError, real_number, whole_number

_MAX_COUNT = 10**15
# With fewer failures than this, their weights say too little about their own variance.
_MIN_WEIGHTED_ERRORS = 50


class End(NamedTuple):
    """The frame count with which a point ends, and the name of the rule that ends it."""

    frames: int
    reason: str


@dataclass(frozen=True)
class Stop:
    """A point ends at the first frame at which a rule holds; that rule's name is its reason.

    Attributes:
        relative_width: Half the interval's width over the FER; 0 turns the rule off.
        max_seconds: Worker time spent on the point, over all runs.
        fer_floor: Once a point ends under this FER, its curve's higher SNRs are skipped.
        bit_errors: Wrong data bits in the simulated frames.
    """

    frame_errors: int = _MAX_COUNT
    max_frames: int = _MAX_COUNT
    relative_width: float = 0.0
    max_seconds: float = math.inf
    fer_floor: float = 0.0
    bit_errors: int = _MAX_COUNT

    def first_met(
        self, tally: Tally, batch: Batch, weighted: bool, min_frames: int = 0
    ) -> End | None:
        """Where the point ends inside `batch`, if it does. Errors end none before `min_frames`."""
        ends = []
        if batch.failed.size and batch.stop >= min_frames:
            frames = batch.failed + 1
            for reason, holds in self._rules_at_failures(tally, batch, weighted).items():
                if (met := frames[holds & (frames >= min_frames)]).size:
                    ends.append(End(int(met[0]), reason))
        if self.max_frames <= batch.stop:
            ends.append(End(self.max_frames, "max_frames"))
        if (left := self.max_seconds - tally.seconds) <= batch.seconds:
            affordable = max(math.ceil(batch.frames * left / batch.seconds), 1)
            ends.append(End(batch.start + min(affordable, batch.frames), "max_seconds"))
        return min(ends, key=lambda end: end.frames, default=None)

    def expected_frames(self, tally: Tally, weighted: bool) -> int:
        """A guess at the frame count at which the point will end; more than it has."""
        frames_per_error = (tally.frames + 1) / (tally.frame_errors + 1)
        guesses = [tally.frames + (self.frame_errors - tally.frame_errors) * frames_per_error]
        if self.bit_errors < _MAX_COUNT:
            # Before the first failure its size is unknown, and one may be enough.
            share = tally.bit_errors / self.bit_errors
            guesses.append(tally.frames / share if share else 2 * tally.frames)
        if self.relative_width and tally.frame_errors >= _MIN_WEIGHTED_ERRORS:
            low, high = tally.interval(weighted)
            guesses.append(tally.frames * ((high - low) / 2 / tally.fer / self.relative_width) ** 2)
        elif self.relative_width:
            errors = _MIN_WEIGHTED_ERRORS if weighted else max((2 / self.relative_width) ** 2, 100)
            guesses.append(errors * frames_per_error)
        if self.max_seconds < math.inf:
            guesses.append(tally.frames * self.max_seconds / max(tally.seconds, 1e-9))
        return min(max(math.ceil(min(guesses)), tally.frames + 16), self.max_frames)

    def _rules_at_failures(
        self, tally: Tally, batch: Batch, weighted: bool
    ) -> dict[str, np.ndarray]:
        """For each rule on errors, whether it holds after each failed frame of the batch."""
        errors = tally.frame_errors + np.arange(1, batch.failed.size + 1)
        bit_errors = tally.bit_errors + batch.bit_errors.cumsum(dtype=np.int64)
        rules = {
            "frame_errors": errors >= self.frame_errors,
            "bit_errors": bit_errors >= self.bit_errors,
        }
        if self.relative_width:
            rules["relative_width"] = _widths(tally, batch, errors, weighted) <= self.relative_width
        return rules


def stop_rules(table: Mapping[str, Any], weighted: bool) -> Stop:
    """The rules in a `table` of fields of `Stop`, with the defaults of its kind of sampling."""
    rules: dict[str, Any] = {}
    for name, value in table.items():
        if name in ("frame_errors", "bit_errors", "max_frames"):
            rules[name] = whole_number(name, value, 1, _MAX_COUNT)
        elif name == "max_seconds":
            rules[name] = real_number(name, value, 1e-3, 1e12)
        else:
            rules[name] = real_number(name, value, 0, 1)
    if weighted:
        rules.setdefault("relative_width", 0.2)
    elif rules.keys() <= {"fer_floor"}:
        rules |= {"frame_errors": 100, "max_frames": 10_000}
    if "max_seconds" not in rules:
        rules.setdefault("max_frames", 1_000_000)
    if 0 < rules.get("relative_width", 0) < 1e-6:
        raise InputError("relative_width must be 0 (off) or at least 1e-6")
    return Stop(**rules)


def _widths(tally: Tally, batch: Batch, errors: np.ndarray, weighted: bool) -> np.ndarray:
    """The relative width after each failed frame of the batch, at these counts of errors."""
    frames = batch.failed + 1
    if not weighted:
        low, high = clopper_pearson(errors, frames)
        return (high - low) / 2 * frames / errors
    total = running_sums(tally.weight_sum, batch.weights)[1:]
    squares = running_sums(tally.weight_squares, batch.weights**2)[1:]
    low, high = weighted_interval(total, squares, frames)
    return np.where(errors >= _MIN_WEIGHTED_ERRORS, (high - low) / 2 * frames / total, np.inf)
