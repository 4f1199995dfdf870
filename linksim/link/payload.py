"""How a frame's data bits become the code's message, and how many of them there are."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from linksim.modulation import Constellation, Mapper
from linksim.plugins.guard import Guarded
from linksim.shaping import entropy, maxwell_boltzmann
from linksim.support.errors import InputError, PluginError
from linksim.support.randomness import random_bits

# A link whose true rate is this close to the `rate` asked for counts as carrying it.
_RATE_TOLERANCE = 1e-3
# How far a design's entropy, in bits a stream, may fall short and still be nudged up.
_ENTROPY_TOLERANCE = 0.02


@dataclass(frozen=True, eq=False)
class Source:
    """The input distribution of one frame, with the codebook of each stream if it is shaped."""

    constellation: Constellation
    codebooks: Sequence[Guarded] = ()


class UniformPayload:
    """BICM: the data bits are the message."""

    entropy = None

    def __init__(self, code: Any, uniform: Constellation, bit_mapper: Any) -> None:
        self.mapper = Mapper(code.n, uniform, bit_mapper=bit_mapper)
        self.data_bits: int = code.k
        self.constellation = uniform
        self._source = Source(uniform)

    def source(self, pmf: np.ndarray, design: Guarded) -> Source:
        """The uniform source, which is the only one that a design may ask for here."""
        uniform = self.constellation.amplitude_pmf
        if pmf is not uniform and np.abs(pmf - uniform).max() > 1e-6:
            raise PluginError(f"{design} shapes its input, so the link needs a lower 'rate'")
        return self._source

    def draw(self, rng: np.random.Generator, source: Source) -> tuple[np.ndarray, np.ndarray]:
        """Fresh data bits and the message that carries them."""
        data = random_bits(rng, self.data_bits)
        return data, data

    def recover(self, message: np.ndarray, source: Source) -> tuple[np.ndarray, bool]:
        """The data bits in a decoded message, and whether the message was a possible one."""
        return message, True


class ShapedPayload:
    """PAS: some data bits enter the message as they are, and the rest through the matchers."""

    def __init__(
        self, code: Any, uniform: Constellation, bit_mapper: Any, matcher: Guarded, rate: float
    ) -> None:
        self.mapper, self._plain_bits, most = _shaping_range(code, uniform, bit_mapper, matcher)
        self._matcher, self._modulation = matcher, uniform.modulation
        low, high = self._plain_bits / self.mapper.uses, most / self.mapper.uses
        if not low * (1 - _RATE_TOLERANCE) <= rate <= high * (1 + _RATE_TOLERANCE):
            raise InputError(f"shaped, it carries from {low:.5g} to {high:.5g}")
        self.data_bits: int = min(max(round(rate * self.mapper.uses), self._plain_bits, 1), most)
        self.entropy = (self.data_bits - self._plain_bits) / self.mapper.amplitudes
        even = maxwell_boltzmann(uniform.amplitude_pmf.shape[1], self.entropy / uniform.streams)
        self.constellation = Constellation(uniform.modulation, uniform.streams, even)
        self._fitted = lru_cache(maxsize=2048)(self._fit)

    def source(self, pmf: np.ndarray, design: Guarded) -> Source:
        """Codebooks close to `pmf` (streams, amplitudes) that carry the frame's data bits."""
        return self._fitted(pmf.astype(float).tobytes(), design)

    def draw(self, rng: np.random.Generator, source: Source) -> tuple[np.ndarray, np.ndarray]:
        """Fresh data bits and the message that carries them."""
        # The codebooks may hold a few bits more than the data; random filler takes those.
        bits = random_bits(rng, self._plain_bits + _capacity(source.codebooks))
        length, count = self.mapper.amplitudes, source.constellation.amplitude_pmf.shape[1]
        amplitudes, start = np.empty((len(source.codebooks), length), np.uint8), self._plain_bits
        for row, book in zip(amplitudes, source.codebooks, strict=True):
            matched = book.call("encode", bits[start : start + book.block.k])
            row[:] = book.indices(matched, "amplitudes", (length,), count)
            start += book.block.k
            if not book.trusted:
                _check_power(row, book)
        return bits[: self.data_bits], self.mapper.message(amplitudes, bits[: self._plain_bits])

    def recover(self, message: np.ndarray, source: Source) -> tuple[np.ndarray, bool]:
        """The data bits in a decoded message, and whether the message was a possible one.

        A stream whose sequence is outside its codebook yields zeros.
        """
        amplitudes, plain = self.mapper.split(message)
        parts, possible = [plain], True
        for row, book in zip(amplitudes, source.codebooks, strict=True):
            bits = book.call("decode", row)
            if bits is None:
                bits, possible = np.zeros(book.block.k, np.uint8), False
            parts.append(book.indices(bits, "bits", (book.block.k,)))
        return np.concatenate(parts)[: self.data_bits], possible

    def _fit(self, pmf_bytes: bytes, design: Guarded) -> Source:
        streams, count = self.constellation.amplitude_pmf.shape
        pmf = np.frombuffer(pmf_bytes).reshape(streams, count)
        if (pmf < 0).any() or np.abs(pmf.sum(axis=1) - 1).max() > 1e-6:
            raise PluginError(f"{design} returned pmfs that are not probabilities: {pmf}")
        if entropy(pmf).sum() < self.entropy - streams * _ENTROPY_TOLERANCE:
            raise PluginError(
                f"{design} returned pmfs with an entropy of {entropy(pmf).sum():.4g} bits; "
                f"the rate needs goal.entropy = {self.entropy:.4g}"
            )

        def flattened(amount: float) -> list[Guarded]:
            # A power keeps a Maxwell–Boltzmann pmf in its family; the addend lifts zeros.
            weights = (pmf + amount**2 / count) ** (1 - amount)
            pmfs = weights / weights.sum(axis=1, keepdims=True)
            return [_codebook(self._matcher, row, self.mapper.amplitudes) for row in pmfs]

        # Pay for the matcher's rate loss with the least flattening that does it.
        needed, books = self.data_bits - self._plain_bits, flattened(0)
        if _capacity(books) < needed:
            low, high, books = 1e-5, 1.0, flattened(1)
            while _capacity(books) > needed + self.mapper.amplitudes / 4000 and high > 1.01 * low:
                middle = (low * high) ** 0.5
                trial = flattened(middle)
                if _capacity(trial) >= needed:
                    high, books = middle, trial
                else:
                    low = middle
        real_pmf = [book.numbers(book.block.pmf, "a pmf", (count,)) for book in books]
        return Source(Constellation(self._modulation, streams, real_pmf), books)


def plan_payload(
    code: Any,
    uniform: Constellation,
    bit_mapper: Any,
    matcher: Guarded,
    rate: float | None,
    design_shapes: bool,
) -> UniformPayload | ShapedPayload:
    """Uniform input if that gives `rate` and the design allows it, else shaped input."""
    plain = UniformPayload(code, uniform, bit_mapper)
    uniform_rate = plain.data_bits / plain.mapper.uses
    fits = rate is None or abs(rate / uniform_rate - 1) <= _RATE_TOLERANCE
    if fits and not (design_shapes and uniform.levels > 1):
        return plain
    if rate is None:
        mapper, fewest, most = _shaping_range(code, uniform, bit_mapper, matcher)
        raise InputError(
            "a design that shapes needs 'rate', the data bits per channel use: from "
            f"{fewest / mapper.uses:.5g} to {most / mapper.uses:.5g} with this code"
        )
    try:
        return ShapedPayload(code, uniform, bit_mapper, matcher, rate)
    except InputError as error:
        raise InputError(
            f"rate = {rate:g} is impossible: with uniform input this link carries "
            f"{uniform_rate:.5g} bits a channel use; {error}"
        ) from None


def _shaping_range(
    code: Any, uniform: Constellation, bit_mapper: Any, matcher: Guarded
) -> tuple[Mapper, int, int]:
    """The PAS mapper, and the fewest and the most data bits that a frame can carry."""
    if uniform.levels == 1:
        raise InputError(f"{uniform.modulation} has no amplitudes to shape")
    if getattr(code, "systematic", None) is None:
        raise InputError("shaping needs a code with the attribute 'systematic'")
    systematic = np.asarray(code.systematic)
    if systematic.size > code.k or np.isin(np.arange(code.n), systematic).sum() != systematic.size:
        raise InputError(f"'systematic' must be at most k different positions below n = {code.n}")
    mapper = Mapper(code.n, uniform, systematic.astype(np.int64), bit_mapper)
    plain_bits = code.k - uniform.streams * mapper.amplitudes * (uniform.levels - 1)
    widest = _codebook(matcher, uniform.amplitude_pmf[0], mapper.amplitudes)
    return mapper, plain_bits, plain_bits + uniform.streams * widest.block.k


def _codebook(matcher: Guarded, pmf: np.ndarray, length: int) -> Guarded:
    book = matcher.call("codebook", pmf, length)
    missing = [name for name in ("k", "pmf", "encode", "decode") if not hasattr(book, name)]
    if missing:
        raise PluginError(f"{matcher} returned a codebook without {', '.join(missing)}")
    return Guarded("codebook", book)


def _check_power(amplitudes: np.ndarray, book: Guarded) -> None:
    """The constellation is scaled by the stated pmf, so a false one would falsify the SNR."""
    pmf = np.asarray(book.block.pmf)
    powers = (2.0 * np.arange(pmf.size) + 1) ** 2
    stated, sent = pmf @ powers, powers[amplitudes].mean()
    # By Hoeffding's inequality, chance alone gets this far once in 10^13 frames.
    if abs(sent - stated) > 4 * np.ptp(powers) / np.sqrt(amplitudes.size):
        raise PluginError(
            f"{book} states the pmf {pmf}, of mean power {stated:.4g}, "
            f"but produced amplitudes of mean power {sent:.4g}"
        )


def _capacity(codebooks: Sequence[Guarded]) -> int:
    return sum(book.block.k for book in codebooks)
