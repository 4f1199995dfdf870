"""A code for each way of filling the decoders' vectors."""

from functools import cache

import numpy as np
import pytest

from linksim.coding import DVBS2, LDPCCode, MinSum, SumProduct

from . import plain_decoders as plain

both_schedules = pytest.mark.parametrize("schedule", ["layered", "flooding"])
both_rules = pytest.mark.parametrize("rule", [SumProduct, MinSum])
every_layout = pytest.mark.parametrize(
    "name", ["unstructured", "circulants-41", "circulants-131", "dvbs2"]
)


@cache
def example(name):
    """The code, and its checks in the order of decoding."""
    rng = np.random.default_rng(2)
    if name == "dvbs2":  # it has layers that meet a bit twice
        code = DVBS2("short", "3/4")
        return code, plain.dvbs2_layers(code.parity_check, together=64)
    if name.startswith("circulants"):
        size = int(name.partition("-")[2])
        shifts = rng.integers(0, size, (3, 7))
        shifts[0, :4] = 0, 1, 64 % size, size - 1
        blocks = [[np.roll(np.eye(size), shift, axis=1) for shift in row] for row in shifts]
        return LDPCCode(np.block(blocks)), list(np.arange(3 * size).reshape(3, size))
    matrix = np.zeros((50, 101), int)
    for column in matrix.T:
        column[rng.choice(49, rng.integers(3, 5), replace=False)] = 1  # the last check is empty
    code = LDPCCode(matrix)
    return code, plain.each_check(code.parity_check)
