"""The symbols of all streams with their labels and probabilities, as every block sees them."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from linksim.modulation import demapper, kinds
from linksim.modulation.points import unit_power
from linksim.modulation.qam import QAM, amplitude_of_label, ask_integers
from linksim.modulation.symbol_table import SymbolTable, symbol_table
from linksim.support.errors import InputError, located, whole_number
from linksim.support.limits import MAX_ANTENNAS

# What does not depend on the amplitude distribution, and so is shared by `with_pmf`.
_LAYOUT = (
    "modulation", "streams", "bits", "dimensions", "levels", "is_qam", "stream_bits",
    "stream_levels", "active", "carries", "_modulations", "_possible",
)  # fmt: skip
_NEGLIGIBLE_MEAN = 1e-3  # 60 dB under the signal, as the rounding of a printed table leaves


class Constellation:
    """The symbols of each stream, scaled to unit mean power under that stream's priors.

    A QAM symbol's label is its in-phase bits followed by its quadrature bits. In each real
    dimension, level 1 is the sign (0 is positive) and the other levels are the Gray code of the
    amplitude index, most significant first.

    All streams have tables of one size. A smaller constellation fills its table with points of
    probability 0: a small QAM is a large one that never sends its outer amplitudes. A stream that
    is off is described as QPSK or BPSK with a zero column in the channel, and carries no bits.

    Args:
        modulation: A name such as "16qam" or "8psk", a table with "kind" and options, an object
            with `points`, or a list with one of these for each stream. None in the list turns
            that stream off.
        streams: The number of streams; by default 1, or the length of the list.
        amplitude_pmf: For QAM, the probabilities of the amplitudes 1, 3, …, as (amplitudes,) for
            all streams or (streams, amplitudes). Uniform by default.

    Attributes:
        modulation: The first argument in its canonical form. Equal streams give a single item.
        is_qam: Whether the streams are all square QAM or all BPSK. Only then do `ask_points` and
            `ask_probs` exist, and can the amplitudes be shaped.
        bits: Bits in a label of the largest constellation.
        dimensions: The parts of a label: 2 for square QAM, and otherwise 1.
        levels: Bits in each part.
        stream_bits: The code bits in a symbol of each stream; 0 if it is off.
        stream_levels: The same for each part of the label.
        active: (streams,), False for a stream that is off.
        carries: (streams, bits), the positions of a label that carry code bits. The others are 0.
        amplitude_pmf: (streams, amplitudes). Without `is_qam` it is a column of ones.
        scale: (streams,), the factor Δ from QAM's odd integers to unit power.

    >>> mixed = Constellation(["16qam", "qpsk"])
    >>> mixed.stream_bits, mixed.points.shape, mixed.entropy
    ((4, 2), (2, 16), 6.0)
    >>> mixed.carries.astype(int).tolist()
    [[1, 1, 1, 1], [1, 0, 1, 0]]
    """

    def __init__(
        self,
        modulation: Any = "16qam",
        streams: int | None = None,
        amplitude_pmf: ArrayLike | None = None,
    ) -> None:
        self._modulations = each = _for_each_stream(modulation, streams)
        items = tuple(map(kinds.canonical, each))
        self.modulation: Any = items[0] if len(set(items)) == 1 else items
        self.streams = len(each)
        self.stream_bits = tuple(_bits_of(one) for one in each)
        self.bits = max(self.stream_bits)
        self.is_qam = all(
            isinstance(one, QAM) and (one.bits > 1 or self.bits == 1) for one in each if one
        )
        self.dimensions = min(self.bits, 2) if self.is_qam else 1
        self.levels = self.bits // self.dimensions
        self.stream_levels = tuple(bits // self.dimensions for bits in self.stream_bits)

        own_levels, level = np.array(self.stream_levels)[:, None], np.arange(self.levels)
        self.active = own_levels[:, 0] > 0
        if self.is_qam:
            used = (level > self.levels - own_levels) | ((level == 0) & (own_levels > 0))
            self._possible = np.arange(2 ** (self.levels - 1)) < 2 ** np.maximum(own_levels - 1, 0)
        else:
            used = level >= self.levels - own_levels
            self._possible = np.ones((self.streams, 1), bool)
        self.carries = np.tile(used, self.dimensions)
        self._set_pmf(amplitude_pmf)

    def __repr__(self) -> str:
        return f"Constellation({self.modulation!r}, {self.streams}, {self.amplitude_pmf.tolist()})"

    def with_pmf(self, amplitude_pmf: ArrayLike | None) -> "Constellation":
        """The same modulations with other amplitude distributions; None makes them uniform."""
        other = object.__new__(type(self))
        vars(other).update({name: getattr(self, name) for name in _LAYOUT})
        other._set_pmf(amplitude_pmf)
        return other

    def require_qam(self, what: str) -> None:
        """Raise InputError, which says that `what` needs square QAM, unless `is_qam` holds."""
        if not self.is_qam:
            raise InputError(
                f"{what} needs square QAM on every stream (or BPSK on every stream), "
                f"not {self.name}"
            )

    @property
    def name(self) -> str:
        """The modulation in words, such as "16qam" or "64qam + qpsk"."""
        names = [one.name if one else "off" for one in self._modulations]
        return " + ".join(names) if isinstance(self.modulation, tuple) else names[0]

    @cached_property
    def ask_points(self) -> np.ndarray:
        """(streams, 2^levels): the values of one real dimension, indexed by their label."""
        self.require_qam("treating the real dimensions apart (ask_points)")
        return self.scale[:, None] * ask_integers(self.levels)

    @cached_property
    def ask_probs(self) -> np.ndarray:
        """(streams, 2^levels): the probability of each of `ask_points`."""
        self.require_qam("treating the real dimensions apart (ask_probs)")
        half = self.amplitude_pmf[:, amplitude_of_label(self.levels)] / 2
        return np.concatenate([half, half], axis=1)

    @cached_property
    def points(self) -> np.ndarray:
        """(streams, 2^bits): the complex symbols, indexed by their label."""
        if not self.is_qam:
            own = [unit_power((one or QAM(1)).points) for one in self._modulations]
            return np.array([np.resize(points, 2**self.bits) for points in own])
        ask = self.ask_points
        if self.dimensions == 1:
            return ask.astype(complex)
        return (ask[:, :, None] + 1j * ask[:, None, :]).reshape(self.streams, -1)

    @cached_property
    def probs(self) -> np.ndarray:
        """(streams, 2^bits): the probability of each of `points`."""
        if not self.is_qam:
            sizes = 2 ** np.maximum(self.stream_bits, 1)[:, None]
            return (np.arange(2**self.bits) < sizes) / sizes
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
        """H(X) in bits per channel use, over all streams that are on."""
        probs = (self.ask_probs if self.is_qam else self.probs)[self.active]
        probs = probs[probs > 0]
        return float(-self.dimensions * probs @ np.log2(probs))

    def demap(self, z: np.ndarray, variance: ArrayLike) -> np.ndarray:
        """Exact a-posteriori LLRs (..., uses, streams, bits) of z = x + Gaussian noise.

        `z` is (..., uses, streams) and unbiased. `variance` is that of the complex noise and
        broadcasts against `z`; where it is infinite, the LLRs are the priors. LLRs are float32,
        and saturate at ±60.
        """
        return demapper.demap_with(self.table, z, variance)

    @cached_property
    def table(self) -> SymbolTable:
        """The points and their priors in the form that the built-in kernels read."""
        if self.is_qam:
            return symbol_table(self.ask_points, self.ask_probs, self.dimensions)
        return symbol_table(self.points, self.probs, parts=1)

    @cached_property
    def interferes_with_a_mean(self) -> bool:
        """Whether several streams are on, and the symbols of one do not have mean 0."""
        if self.is_qam or self.active.sum() < 2:
            return False
        return bool(np.abs(self.standardised[0]).max() > _NEGLIGIBLE_MEAN)

    @cached_property
    def standardised(self) -> tuple[np.ndarray, np.ndarray, SymbolTable]:
        """The mean and the deviation of each stream, and the table of (x − mean)/deviation."""
        means = (self.probs * self.points).sum(axis=1, keepdims=True)
        deviations = np.sqrt((self.probs * abs(self.points - means) ** 2).sum(1, keepdims=True))
        table = symbol_table((self.points - means) / deviations, self.probs, parts=1)
        return means[:, 0], deviations[:, 0], table

    @cached_property
    def without_off_streams(self) -> "Constellation":
        """The constellation of the streams that are on."""
        modulations = [one for one in self._modulations if one]
        return Constellation(modulations, amplitude_pmf=self.amplitude_pmf[self.active])

    def _set_pmf(self, pmf: ArrayLike | None) -> None:
        if pmf is None:
            self.amplitude_pmf = self._possible / self._possible.sum(axis=1, keepdims=True)
        else:
            self.amplitude_pmf = self._checked_pmf(np.asarray(pmf, dtype=float))
        energy = self.amplitude_pmf @ (2.0 * np.arange(self._possible.shape[1]) + 1) ** 2
        self.scale = 1 / np.sqrt(self.dimensions * energy)

    def _checked_pmf(self, values: np.ndarray) -> np.ndarray:
        streams, count = self._possible.shape
        if values.shape not in ((count,), (streams, count)):
            self.require_qam("amplitude shaping")
            raise InputError(
                f"amplitude_pmf must have shape ({count},) or ({streams}, {count}), "
                f"not {values.shape}"
            )
        values = np.where(self.active[:, None], values, self._possible)
        totals = values.sum(axis=-1, keepdims=True)
        if not ((values >= 0).all() and (np.abs(totals - 1) < 1e-6).all()):
            raise InputError(f"amplitude_pmf must be probabilities that sum to 1, not {values}")
        if values[~self._possible].any():
            raise InputError(
                f"with {self.name}, amplitude_pmf must be 0 beyond each stream's own "
                f"{self._possible.sum(axis=1).tolist()} amplitudes, but it is {values.tolist()}"
            )
        return values / totals


def _for_each_stream(modulation: Any, streams: int | None) -> tuple[kinds.Modulation | None, ...]:
    if streams is not None:
        streams = whole_number("streams", streams, 1, MAX_ANTENNAS)
    if not isinstance(modulation, list | tuple):
        return (kinds.resolve(modulation),) * (streams or 1)
    each = []
    for stream, item in enumerate(modulation, 1):
        with located(f"modulation of stream {stream}"):
            each.append(None if kinds.is_off(item) else kinds.resolve(item))
    if len(each) != (streams or len(each)):
        raise InputError(
            f"modulation lists {len(each)} streams, but there are {streams}; give one modulation "
            "for each stream, or set streams"
        )
    if not any(each) or len(each) > MAX_ANTENNAS:
        raise InputError(f"modulation must list 1 to {MAX_ANTENNAS} streams, at least one being on")
    return tuple(each)


def _bits_of(modulation: kinds.Modulation | None) -> int:
    if modulation is None:
        return 0
    if isinstance(modulation, QAM):
        return modulation.bits
    return len(modulation.points).bit_length() - 1
