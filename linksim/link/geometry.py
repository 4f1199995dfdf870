"""How the channel uses of a frame fall into blocks that each have one channel matrix."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Geometry:
    """A frame of `uses` in blocks of `block_uses`; repeats fill a last, shorter block."""

    uses: int
    block_uses: int

    @property
    def blocks(self) -> int:
        """The blocks of one frame."""
        return -(-self.uses // self.block_uses)

    def split(self, rows: np.ndarray) -> np.ndarray:
        """(frames, ..., uses) as (frames, blocks, ..., block_uses)."""
        spare = self.blocks * self.block_uses - self.uses
        if spare:
            rows = np.concatenate([rows, rows[..., :spare]], axis=-1)
        if self.blocks == 1:
            return rows[:, None]
        return np.moveaxis(rows.reshape(*rows.shape[:-1], self.blocks, self.block_uses), -2, 1)

    def join(self, blocks: np.ndarray) -> np.ndarray:
        """The inverse of `split`."""
        if self.blocks == 1:
            return blocks[:, 0]
        rows = np.moveaxis(blocks, 1, -2)
        return rows.reshape(*rows.shape[:-2], -1)[..., : self.uses]


def folded(array: np.ndarray) -> np.ndarray:
    """(frames, blocks, ...) as (frames·blocks, ...)."""
    return array.reshape(-1, *array.shape[2:])


def unfolded(array: np.ndarray, frames: int) -> np.ndarray:
    """The inverse of `folded`."""
    return array.reshape(frames, -1, *array.shape[1:])
