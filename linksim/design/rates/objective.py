"""The rate that a design maximises, and the fastest exact way to compute it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from linksim.design.rates.alphabet import Alphabet
from linksim.design.rates.any_points import coupled_equivocation, equivocation_curve
from linksim.design.rates.enumeration import MAX_JOINT_BITS, joint_equivocation
from linksim.design.rates.inputs import Inputs
from linksim.design.rates.points import Sampling
from linksim.design.rates.receivers import detector_equivocation, mmse_equivocation
from linksim.design.rates.scalar import stream_equivocation
from linksim.detection import MAP, MMSE, ZF
from linksim.protocols import Detector
from linksim.support.errors import InputError

OBJECTIVES = ("mi", "bmd")

# At 90 dB every constellation is resolved, and single precision still sees the noise.
MAX_GAIN = 1e9
# Beyond 64-QAM, summing over the interfering symbol costs more than sampling it.
_MAX_SUMMED_BITS = 6


@dataclass(frozen=True)
class Objective:
    """The mutual information if `detector` is None, else the BMD rate behind that detector."""

    inputs: Inputs
    detector: Detector | None = None

    def select(self, streams: Any) -> "Objective":
        """The same rate of the streams with these indices."""
        return replace(self, inputs=self.inputs.select(streams))

    @property
    def alphabet(self) -> Alphabet:
        return self.inputs.alphabet

    @property
    def bitwise(self) -> bool:
        return self.detector is not None

    @property
    def separable(self) -> bool:
        """Whether streams that do not interfere are known to get their exact posteriors."""
        return self.detector is None or type(self.detector) in (MMSE, ZF, MAP)

    @property
    def enumerates(self) -> bool:
        """Whether the rate of coupled streams needs the sum over all their inputs."""
        return self.detector is None or type(self.detector) is MAP

    def uses_quadrature(self, streams: int) -> bool:
        """Whether the rate of so many coupled streams is free of sampling error."""
        small = streams == 2 and bool(self.inputs.qam) and self.alphabet.bits <= _MAX_SUMMED_BITS
        return small and type(self.detector) is MMSE

    def check_size(self, streams: int, instead: str) -> None:
        """Refuse a sum over more inputs than can be computed."""
        uniform = self.inputs.uniform(streams)
        bits = sum(uniform.stream_bits)
        if self.enumerates and streams > 1 and bits > MAX_JOINT_BITS:
            what = "the BMD rate behind MAP" if self.bitwise else "the mutual information"
            raise InputError(
                f"{what} of {streams} coupled {uniform.name} streams is a sum over 2^{bits} "
                f"inputs, and the limit is 2^{MAX_JOINT_BITS}; {instead}"
            )

    def rates(
        self,
        channels: np.ndarray,
        pmfs: np.ndarray,
        sampling: Sampling,
        proposals: np.ndarray | None = None,
    ) -> np.ndarray:
        """The rates (batch,) in bits of y = channel·Δx + CN(0, I). A BMD rate may be negative.

        `channels` is (batch, streams, streams) and `pmfs` is (batch, streams, amplitudes).
        Symbols are drawn from `proposals` (the pmfs by default), so that holding those still
        makes the rates smooth in the pmfs.
        """
        inputs, streams = self.inputs, channels.shape[2]
        drawn = (pmfs, pmfs if proposals is None else proposals, sampling)
        diagonal = np.einsum("bii->bi", channels)
        if self.separable and np.count_nonzero(channels) == np.count_nonzero(diagonal):
            loss = self._loss_apart(np.abs(diagonal) ** 2, pmfs)
        elif self.uses_quadrature(streams):
            loss = mmse_equivocation(self.alphabet, channels, pmfs)
        elif self.enumerates and inputs.qam and streams * self.alphabet.bits <= MAX_JOINT_BITS:
            loss = joint_equivocation(self.alphabet, channels, *drawn, self.bitwise)
        elif self.detector is None:
            loss = coupled_equivocation(inputs, channels, *drawn)
        else:
            loss = detector_equivocation(self.detector, inputs, channels, *drawn)
        return inputs.entropy(pmfs) - loss

    def _loss_apart(self, snr: np.ndarray, pmfs: np.ndarray) -> np.ndarray:
        """The loss (batch,) of streams that do not interfere, at `snr` (batch, streams)."""
        if self.inputs.qam:
            return stream_equivocation(self.alphabet, snr, pmfs, self.bitwise).sum(axis=1)
        curves = [equivocation_curve(item, self.bitwise) for item in self.inputs.items(len(snr.T))]
        return np.sum([curve(own) for curve, own in zip(curves, snr.T, strict=True)], axis=0)
