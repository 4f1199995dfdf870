"""The rate that a design maximises, and the fastest exact way to compute it."""

from dataclasses import dataclass

import numpy as np

from linksim.design.rates.alphabet import Alphabet, alphabet_of
from linksim.design.rates.enumeration import MAX_JOINT_BITS, joint_equivocation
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

    modulation: str
    detector: Detector | None = None

    @property
    def alphabet(self) -> Alphabet:
        return alphabet_of(self.modulation)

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
        small = streams == 2 and self.alphabet.bits <= _MAX_SUMMED_BITS
        return small and type(self.detector) is MMSE

    def check_size(self, streams: int, instead: str) -> None:
        """Refuse a sum over more inputs than can be computed."""
        bits = streams * self.alphabet.bits
        if self.enumerates and bits > MAX_JOINT_BITS:
            what = "the BMD rate behind MAP" if self.bitwise else "the mutual information"
            raise InputError(
                f"{what} of {streams} coupled {self.modulation} streams is a sum over 2^{bits} "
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
        alphabet, streams = self.alphabet, channels.shape[2]
        proposals = pmfs if proposals is None else proposals
        diagonal = np.einsum("bii->bi", channels)
        if self.separable and np.count_nonzero(channels) == np.count_nonzero(diagonal):
            loss = stream_equivocation(alphabet, np.abs(diagonal) ** 2, pmfs, self.bitwise).sum(1)
        elif self.uses_quadrature(streams):
            loss = mmse_equivocation(alphabet, channels, pmfs)
        elif self.detector is None or self.enumerates:
            loss = joint_equivocation(alphabet, channels, pmfs, proposals, sampling, self.bitwise)
        else:
            loss = detector_equivocation(
                self.detector, alphabet, channels, pmfs, proposals, sampling
            )
        return alphabet.symbol_entropy(pmfs).sum(axis=1) - loss
