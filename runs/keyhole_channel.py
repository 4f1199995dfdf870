"""A channel of your own: Rayleigh fading mixed with a keyhole. See keyhole_channel.toml."""

import numpy as np


class Keyhole:
    """The fraction `share` of the power passes through one opening, which has rank one."""

    def __init__(self, tx: int, rx: int, share: float = 1.0) -> None:
        self.tx, self.rx, self.share = tx, rx, share

    def draw(self, rng: np.random.Generator, blocks: int) -> np.ndarray:
        def gaussian(*shape: int) -> np.ndarray:
            return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)

        keyhole = gaussian(blocks, self.rx, 1) * gaussian(blocks, 1, self.tx)
        scattered = gaussian(blocks, self.rx, self.tx)
        return np.sqrt(self.share) * keyhole + np.sqrt(1 - self.share) * scattered
