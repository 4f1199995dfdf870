"""The parity checks of an LDPC code, and the call that hands them to a decoder."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from linksim.coding.circulants import Circulants, find_circulants
from linksim.coding.frames import are_bits
from linksim.coding.layout import MAX_LANES, SMALLEST_CIRCULANT, Layout, across_frames, within_frame
from linksim.protocols import Decoder
from linksim.support.errors import InputError, PluginError

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class TannerGraph:
    """A `protocols.Graph` that also knows how to lay itself out for the built-in decoders."""

    def __init__(self, checks: Circulants | csr_array) -> None:
        self._checks = checks
        self._layouts: dict[int, Layout] = {}
        self.circulants: Circulants | None
        if isinstance(checks, Circulants):
            self.circulants, self.columns = checks, checks.columns.size
        else:
            self.circulants = find_circulants(checks, SMALLEST_CIRCULANT)
            self.columns = checks.shape[1]

    @cached_property
    def matrix(self) -> csr_array:
        """The (checks, columns) parity-check matrix: a copy, which no built-in block reads."""
        checks = self._checks
        return checks.matrix() if isinstance(checks, Circulants) else checks.copy()

    @property
    def batch(self) -> int:
        """The number of frames that fills a vector."""
        return 1 if self.circulants else MAX_LANES

    def layout(self, lanes: int) -> Layout:
        """The checks arranged for vectors of `lanes` lanes."""
        if lanes not in self._layouts:
            if self.circulants:
                self._layouts[lanes] = within_frame(self.circulants, lanes)
            else:
                self._layouts[lanes] = across_frames(self._checks, lanes)
        return self._layouts[lanes]


def check_decoder(decoder: object) -> None:
    """Refuse anything but an object that follows `protocols.Decoder`."""
    if isinstance(decoder, type) or not isinstance(decoder, Decoder):
        raise InputError(
            "decoder must be an object with a method decode(llr, graph), such as SumProduct() "
            f"or MinSum(), not {decoder!r}"
        )


def run_decoder(
    decoder: Decoder, llr: np.ndarray, graph: TannerGraph
) -> tuple[np.ndarray, np.ndarray]:
    """The decoder's uint8 bits (frames, columns) and int64 iterations (frames,), checked."""
    result = decoder.decode(llr, graph)
    name = f"{type(decoder).__name__}.decode"
    if not isinstance(result, tuple | list) or len(result) != 2:
        raise PluginError(f"{name} must return (bits, iterations), not {type(result).__name__}")
    bits, iterations = np.asarray(result[0]), np.asarray(result[1])
    if bits.shape != llr.shape:
        raise PluginError(f"{name} returned bits of shape {bits.shape}, expected {llr.shape}")
    if not are_bits(bits):
        raise PluginError(f"{name} returned bits other than 0 and 1")
    if iterations.shape != llr.shape[:1]:
        raise PluginError(
            f"{name} returned iterations of shape {iterations.shape}, expected {llr.shape[:1]}"
        )
    if iterations.dtype.kind not in "uif" or not all(
        0 <= count < 2**63 and count % 1 == 0 for count in iterations.tolist()
    ):
        raise PluginError(f"{name} returned iterations that are not whole numbers from 0 up")
    return bits.astype(np.uint8, copy=False), iterations.astype(np.int64, copy=False)
