"""Any detector, as one that takes a batch of frames and gives checked LLRs."""

from typing import Any

import numpy as np

from linksim.modulation import Constellation
from linksim.plugins.adapters import folded, unfolded
from linksim.plugins.guard import Guarded
from linksim.support.errors import one_of


class DetectorAdapter(Guarded):
    """A detector and its options."""

    def __init__(self, block: Any) -> None:
        super().__init__("detector", block)
        self.batched = self.option("batched") is True
        self.takes_priors = self.offers("detect_with_priors")

    @property
    def wants_posteriors(self) -> bool:
        """Whether its priors are the decoder's a-posteriori LLRs, and not the extrinsic ones."""
        given = getattr(self.block, "feedback", "extrinsic")
        return one_of("feedback of the detector", given, ("extrinsic", "posterior")) == "posterior"

    def detect_frames(
        self,
        noise_var: float,
        constellation: Constellation,
        y: np.ndarray,
        h: np.ndarray,
        priors: np.ndarray | None = None,
    ) -> np.ndarray:
        """LLRs (frames, blocks, streams, bits, uses), which is also the shape of the `priors`.

        `y` is (frames, blocks, rx, uses), and `h` (frames, blocks, rx, streams).
        """

        def call(*arrays: np.ndarray) -> np.ndarray:
            y, h, *priors = map(self.private, arrays)
            method: Any = self.detect_with_priors if priors else self.detect
            return self.private(method(y, h, noise_var, constellation, *priors))

        # Detectors take the channel uses before the antennas and the bits; these are all views.
        arrays = [y.swapaxes(2, 3), h, *([] if priors is None else [np.moveaxis(priors, 4, 2)])]
        if self.batched or len(y) == 1:
            llr = unfolded(call(*map(folded, arrays)), len(y))
        else:
            llr = np.stack([call(*frame) for frame in zip(*arrays, strict=True)])
        return llr.transpose(0, 1, 3, 4, 2)
