"""Gray-labelled BPSK and square QAM, with an amplitude distribution for each stream."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from linksim.modulation import demapper
from linksim.support.errors import InputError, one_of, whole_number
from linksim.support.limits import MAX_ANTENNAS

MODULATION_BITS = {
    "16qam": 4, "bpsk": 1, "qpsk": 2, "64qam": 6, "256qam": 8, "1024qam": 10, "4096qam": 12,
}  # fmt: skip
_OTHER_SPELLINGS = {"4qam": "qpsk", "qam4": "qpsk"} | {
    f"qam{2**bits}": name for name, bits in MODULATION_BITS.items() if bits > 2
}


def modulation_name(spelling: object) -> str:
    """The standard name of a modulation: "16-QAM" and "QAM16" are "16qam"."""
    try:
        return _OTHER_SPELLINGS[one_of("modulation", spelling, _OTHER_SPELLINGS)]
    except InputError:
        return one_of("modulation", spelling, MODULATION_BITS)


class Constellation:
    """The symbols of each stream, scaled to unit mean power under that stream's priors.

    A symbol's label is its in-phase bits followed by its quadrature bits. In each real
    dimension, level 1 is the sign (0 is positive) and the other levels are the Gray code of the
    amplitude index, most significant first.

    Args:
        modulation: "bpsk", "qpsk", "16qam", … "4096qam".
        streams: The number of streams.
        amplitude_pmf: Probabilities of the amplitudes 1, 3, …, as (amplitudes,) for all streams
            or (streams, amplitudes). Uniform by default.

    Attributes:
        bits: Bits in a symbol.
        dimensions: Real dimensions in a symbol: 1 for BPSK, else 2.
        levels: Bits in a real dimension.
        amplitude_pmf: (streams, amplitudes).
        scale: (streams,), the factor Δ from the odd integers to unit power.
    """

    def __init__(
        self, modulation: str = "16qam", streams: int = 1, amplitude_pmf: ArrayLike | None = None
    ) -> None:
        self.modulation = modulation_name(modulation)
        self.streams = whole_number("streams", streams, 1, MAX_ANTENNAS)
        self.bits = MODULATION_BITS[self.modulation]
        self.dimensions = min(self.bits, 2)
        self.levels = self.bits // self.dimensions
        count = 2 ** (self.levels - 1)
        self.amplitude_pmf = _checked_pmf(amplitude_pmf, self.streams, count)
        energy = self.amplitude_pmf @ (2.0 * np.arange(count) + 1) ** 2
        self.scale = 1 / np.sqrt(self.dimensions * energy)

    def __repr__(self) -> str:
        return f"Constellation({self.modulation!r}, {self.streams}, {self.amplitude_pmf.tolist()})"

    @cached_property
    def ask_points(self) -> np.ndarray:
        """(streams, 2^levels): the values of one real dimension, indexed by their label."""
        amplitudes = 2.0 * self._amplitude_of_label + 1
        return self.scale[:, None] * np.concatenate([amplitudes, -amplitudes])

    @cached_property
    def ask_probs(self) -> np.ndarray:
        """(streams, 2^levels): the probability of each of `ask_points`."""
        return np.tile(self.amplitude_pmf[:, self._amplitude_of_label] / 2, 2)

    @cached_property
    def points(self) -> np.ndarray:
        """(streams, 2^bits): the complex symbols, indexed by their label."""
        ask = self.ask_points
        if self.dimensions == 1:
            return ask.astype(complex)
        return (ask[:, :, None] + 1j * ask[:, None, :]).reshape(self.streams, -1)

    @cached_property
    def probs(self) -> np.ndarray:
        """(streams, 2^bits): the probability of each of `points`."""
        ask = self.ask_probs
        if self.dimensions == 1:
            return ask
        return (ask[:, :, None] * ask[:, None, :]).reshape(self.streams, -1)

    @cached_property
    def labels(self) -> np.ndarray:
        """(2^bits, bits): the bits of each of `points`."""
        shifts = np.arange(self.bits - 1, -1, -1)
        return (np.arange(2**self.bits)[:, None] >> shifts & 1).astype(np.uint8)

    @cached_property
    def entropy(self) -> float:
        """H(X) in bits per channel use, over all streams."""
        probs = self.ask_probs[self.ask_probs > 0]
        return float(-self.dimensions * probs @ np.log2(probs))

    def demap(self, z: np.ndarray, variance: ArrayLike) -> np.ndarray:
        """Exact a-posteriori LLRs (..., uses, streams, bits) of z = x + Gaussian noise.

        `z` is (..., uses, streams) and unbiased. `variance` is that of the complex noise and
        broadcasts against `z`; where it is infinite, the LLRs are the priors. LLRs are float32,
        and saturate at ±60.
        """
        return demapper.demap(z, variance, self.ask_points, self.ask_probs, self.dimensions)

    @cached_property
    def _amplitude_of_label(self) -> np.ndarray:
        index = np.arange(self.amplitude_pmf.shape[1])
        return np.argsort(index ^ index >> 1)


def _checked_pmf(pmf: ArrayLike | None, streams: int, count: int) -> np.ndarray:
    if pmf is None:
        return np.full((streams, count), 1 / count)
    values = np.asarray(pmf, dtype=float)
    if values.shape not in ((count,), (streams, count)):
        raise InputError(
            f"amplitude_pmf must have shape ({count},) or ({streams}, {count}), not {values.shape}"
        )
    totals = values.sum(axis=-1, keepdims=True)
    if not ((values >= 0).all() and (np.abs(totals - 1) < 1e-6).all()):
        raise InputError(f"amplitude_pmf must be probabilities that sum to 1, not {values}")
    return np.broadcast_to(values / totals, (streams, count)).copy()
