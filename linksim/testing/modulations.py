"""The contract of modulations."""

from typing import Any

import numpy as np

from linksim.modulation import Constellation, Points
from linksim.support.errors import InputError
from linksim.testing.contract import checking, require


def check_modulation(modulation: Any) -> None:
    """2^m finite and distinct `points` that never change, and whose labels survive a demapper.

    >>> check_modulation({"kind": "16apsk", "ratio": 3.15})
    """
    with checking("modulation", modulation) as guarded:
        try:
            first, second = (Points(guarded.block.points) for _ in range(2))
        except InputError as error:
            raise AssertionError(f"{guarded}: {error}") from None
        require(first == second, f"the points of {guarded} change from one reading to the next")
        constellation = Constellation(first)
        llr = constellation.demap(constellation.points.T, 1e-14)[:, 0]
        lost = np.flatnonzero(((llr < 0) != constellation.labels).any(axis=1))
        require(
            lost.size == 0,
            f"the points {lost.tolist()} of {guarded} cannot be told from their neighbours in "
            "single precision",
        )
