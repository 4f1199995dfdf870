"""The last stage: detector → deinterleaver → decoder, in one pass or several. Frames come first.

Nothing here sees the bits that were sent.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from linksim.link.codeword import Codeword
from linksim.link.distributions import Distribution, Distributions
from linksim.link.grid import Grid
from linksim.link.receiver import Observation
from linksim.modulation.mapper import Demapped
from linksim.plugins.adapters.code import HardDecision
from linksim.plugins.adapters.detector import DetectorAdapter
from linksim.protocols import SoftDecision
from linksim.support.limits import MAX_LLR

# Half of what a detector's output can hold, so that the rest is still its own evidence.
MAX_PRIOR = MAX_LLR / 2


class Detection(NamedTuple):
    """An observation, with the LLRs (frames, n) and the labels that it gave by itself."""

    y: np.ndarray
    effective: np.ndarray
    llr: np.ndarray
    labels: np.ndarray

    def of(self, rows: np.ndarray) -> "Detection":
        """Some of the frames."""
        return Detection(*(array[rows] for array in self))


class Decision(NamedTuple):
    """The decoder's last input and output, what it spent, and whether its check holds."""

    llr: np.ndarray
    messages: np.ndarray
    iterations: np.ndarray
    passes: np.ndarray
    accepted: np.ndarray

    def followed_by(self, later: "Decision", rows: np.ndarray) -> "Decision":
        """This decision, with a `later` one in its place for some rows. The efforts add up."""
        result = Decision(*(array.copy() for array in self))
        result.llr[rows], result.messages[rows] = later.llr, later.messages
        result.iterations[rows] += later.iterations
        result.passes[rows] += later.passes
        result.accepted[rows] = later.accepted
        return result


@dataclass(frozen=True, eq=False)
class Decoding:
    """Detector and decoder, with up to `passes` rounds between them."""

    grid: Grid
    detector: DetectorAdapter
    codeword: Codeword
    passes: int
    posterior_feedback: bool

    def detect(
        self, kept: list[Detection], seen: Observation, inputs: Distributions, noise_var: float
    ) -> list[Detection]:
        """The HARQ buffer `kept`, with one more transmission in it."""
        if kept and self.codeword.harq.combining == "symbols":
            # The same symbols again are the same as further receive antennas.
            pairs = zip(kept[0][:2], seen, strict=True)
            kept, seen = [], Observation(*(np.concatenate(pair, axis=2) for pair in pairs))
        return [*kept, Detection(*seen, *self._detect(inputs, noise_var, *seen))]

    def decode(
        self, kept: Sequence[Detection], inputs: Distributions, noise_var: float
    ) -> Decision:
        """Decode the transmissions so far."""
        if self.passes > 1:
            return self._iterate(kept, inputs, noise_var)
        shaping = self.codeword.priors(inputs) if len(kept) > 1 else 0.0
        return self.decide(self.codeword.harq.combine([each.llr for each in kept], shaping))

    def decide(self, llr: np.ndarray) -> Decision:
        """Decode LLRs (frames, n) once."""
        code = self.codeword.code
        checks = self.codeword.harq.transmissions > 1 or code.has_crc
        return self._decision(llr, code.decode_checked(llr) if checks else code.decode(llr))

    def _iterate(
        self, kept: Sequence[Detection], inputs: Distributions, noise_var: float
    ) -> Decision:
        """Detector and decoder exchange soft information until the check holds or passes end."""
        code, harq, rows = self.codeword.code, self.codeword.harq, np.arange(len(inputs.which))
        llr = harq.combine([each.llr for each in kept], self.codeword.priors(inputs))
        soft = code.decode_soft(llr, None)
        decision = self._decision(llr, soft)
        for _ in range(self.passes - 1):
            failed = np.flatnonzero(~soft.accepted)
            if not failed.size:
                break
            rows, inputs, posterior = rows[failed], inputs[failed], soft.posterior[failed]
            shaping = self.codeword.priors(inputs)
            kept = [
                self._redetect(
                    each.of(failed), inputs, harq.part(posterior, at), shaping, noise_var
                )
                for at, each in enumerate(kept)
            ]
            llr = harq.combine([each.llr for each in kept], shaping)
            soft = code.decode_soft(llr, None if soft.state is None else soft.state[failed])
            decision = decision.followed_by(self._decision(llr, soft), rows)
        return decision

    def _redetect(
        self,
        earlier: Detection,
        inputs: Distributions,
        posterior: np.ndarray,
        shaping: np.ndarray | float,
        noise_var: float,
    ) -> Detection:
        # The detector applies the symbol priors itself, so both kinds of feedback leave them out:
        # they are a part of `earlier.llr`.
        known = shaping if self.posterior_feedback else earlier.llr
        priors = np.clip(posterior - known, -MAX_PRIOR, MAX_PRIOR).astype(np.float32, copy=False)
        detected = self._detect(inputs, noise_var, earlier.y, earlier.effective, priors)
        return earlier._replace(llr=detected.llr - priors)

    def _detect(self, inputs: Distributions, noise_var: float, *arrays: np.ndarray) -> Demapped:
        def step(
            one: Distribution, y: np.ndarray, h: np.ndarray, priors: np.ndarray | None = None
        ) -> Demapped:
            if priors is not None:
                priors = self.grid.split(one.mapper.interleave_frames(priors))
            llr = self.detector.detect_frames(noise_var, one.constellation, y, h, priors)
            return one.mapper.deinterleave_frames(self.grid.join(llr))

        return inputs.apply(step, *arrays)

    def _decision(self, llr: np.ndarray, decided: HardDecision | SoftDecision) -> Decision:
        accepted, passes = decided.accepted, np.ones(len(llr), np.int64)
        if self.codeword.is_shaped:
            # In a deep fade the priors alone speak for the word of zeros, which passes every check.
            accepted = accepted & decided.messages.any(axis=1)
        return Decision(
            llr, decided.messages, decided.iterations.astype(np.int64), passes, accepted
        )
