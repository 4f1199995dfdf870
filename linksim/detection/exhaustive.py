"""Detectors that weigh every transmit vector: exact MAP, and its max-log approximation."""

import functools
from dataclasses import dataclass

import numpy as np

from linksim.detection.base import DetectorWithPriors, Observation
from linksim.detection.enumeration import Hypotheses, weigh_all
from linksim.kernels.jit import kernel
from linksim.modulation import Constellation
from linksim.support.errors import InputError

_MAX_BITS = 18


@dataclass(frozen=True)
class MAP(DetectorWithPriors):
    """Exact a-posteriori LLRs, summed over every transmit vector (up to 18 bits a use).

    Here one antenna receives the sum 0 of two BPSK streams. That says nothing about either bit,
    until a prior tells the first:

    >>> y, h, bpsk = np.zeros((1, 1, 1)), np.ones((1, 1, 2)), Constellation("bpsk", 2)
    >>> priors = np.array([[[[5.0], [0.0]]]])
    >>> MAP().detect_with_priors(y, h, 0.1, bpsk, priors).ravel().round().tolist()
    [5.0, -5.0]
    """

    def check(self, rx: int, constellation: Constellation) -> None:
        """Refuse a search that is too large."""
        _check_size(constellation)

    def _llrs(self, seen: Observation, constellation: Constellation) -> np.ndarray:
        return _search(seen, constellation, exact=True)


@dataclass(frozen=True)
class MaxLog(DetectorWithPriors):
    """The likeliest transmit vector for each value of each bit (up to 18 bits a use).

    >>> y, h = np.array([[[1j]]]), np.ones((1, 1, 1))
    >>> (MaxLog().detect(y, h, 0.1, Constellation("8psk")) < 0).ravel().tolist()  # label 100
    [True, False, False]
    """

    def check(self, rx: int, constellation: Constellation) -> None:
        """Refuse a search that is too large."""
        _check_size(constellation)

    def _llrs(self, seen: Observation, constellation: Constellation) -> np.ndarray:
        return _search(seen, constellation, exact=False)


def _check_size(constellation: Constellation) -> None:
    bits = sum(constellation.stream_bits)
    if bits > _MAX_BITS:
        raise InputError(
            f"{constellation.streams} streams of {constellation.name} make 2^{bits} transmit "
            f"vectors, and 'map' and 'max-log' stop at 2^{_MAX_BITS}; use 'k-best' or 'ep'"
        )


def _search(seen: Observation, constellation: Constellation, exact: bool) -> np.ndarray:
    _check_size(constellation)
    hypotheses = _hypotheses(
        constellation.stream_levels, constellation.dimensions, constellation.is_qam
    )
    h, scale = seen.whitened()
    blocks, rx, streams = h.shape
    work = np.empty((blocks, rx, streams + rx), complex)
    work[:, :, :streams] = h[:, :, hypotheses.order]
    work[:, :, streams:] = np.eye(rx) * scale[:, None, None]
    _triangulate(work, streams)
    factors = work[:, :streams].astype(np.complex64, "C").view(np.float32)
    samples, llr = seen.samples.view(np.float32), seen.empty_llrs(constellation.bits)
    weigh_all(constellation.table, hypotheses, factors, samples, seen.priors, exact, llr)
    return llr


@functools.lru_cache(16)
def _hypotheses(stream_levels: tuple[int, ...], parts: int, is_qam: bool) -> Hypotheses:
    """All combinations of the labels that the streams can send, but for the largest stream."""
    order = np.argsort(np.negative(stream_levels), kind="stable")
    table_size = 2 ** max(stream_levels)
    labels = np.zeros((1, 0), np.int16)
    for stream in np.repeat(order[:0:-1], parts):
        own = np.arange(2 ** stream_levels[stream], dtype=np.int16)
        if is_qam:  # the sign stays the first bit of the wider label
            own[own.size // 2 :] += (table_size - own.size) // 2
        labels = np.column_stack([labels.repeat(own.size, axis=0), np.tile(own, len(labels))])
    shared = np.zeros(len(labels), np.int16)
    shared[1:] = (labels[1:] == labels[:-1]).cumprod(axis=1).sum(axis=1)
    return Hypotheses(order, np.ascontiguousarray(labels), shared)


@kernel
def _triangulate(work: np.ndarray, columns: int) -> None:
    """Givens rotations turn each [H | B] into [R | QᴴB]; LAPACK's call costs as much as MMSE."""
    blocks, rows, width = work.shape
    for block in range(blocks):
        for top in range(min(columns, rows)):
            for row in range(top, rows):
                a, b = work[block, top, top], work[block, row, top] * (row > top)
                norm = np.sqrt(a.real**2 + a.imag**2 + b.real**2 + b.imag**2)
                if norm == 0:
                    continue
                a, b = a * (1 / norm), b * (1 / norm)
                for column in range(top, width):
                    upper, lower = work[block, top, column], work[block, row, column]
                    work[block, row, column] = a * lower - b * upper
                    work[block, top, column] = a.conjugate() * upper + b.conjugate() * lower
