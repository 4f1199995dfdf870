"""Where a design keeps its tables. The design itself is only its options, and pickles small."""

from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

from linksim.protocols import DesignGoal

Kept = TypeVar("Kept")

_MAX_GOALS = 32


class PerGoal(Generic[Kept]):
    """One object for each of the latest goals, known by identity: a detector may be unhashable."""

    def __init__(self) -> None:
        # An entry holds its goal, so that no id is used twice.
        self._entries: dict[tuple[Hashable, int], tuple[DesignGoal, Kept]] = {}

    def get(self, options: Hashable, goal: DesignGoal, build: Callable[[], Kept]) -> Kept:
        """What `build` made for these options and this goal."""
        entry = self._entries.get((options, id(goal)))
        if entry is None:
            for stale in list(self._entries)[:-_MAX_GOALS]:
                self._entries.pop(stale, None)
            entry = self._entries[options, id(goal)] = goal, build()
        return entry[1]
