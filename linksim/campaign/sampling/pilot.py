"""The pilot: frames that find out in which fades a link fails, and that look for a floor.

Its first stage draws fades of every depth. Each later one scales its fades to the threshold that
the stages before it have found. The last stage draws from the true law.
"""

import math
from dataclasses import dataclass

import numpy as np

from linksim.campaign.sampling.fades import Fades, FadeSource, are_good
from linksim.campaign.sampling.mixture import FadeLaws
from linksim.campaign.sampling.threshold import Threshold, fade_traits, fit_threshold
from linksim.campaign.sampling.tilts import power
from linksim.link.assembly import Assembly
from linksim.support.limits import MAX_SNR_DB
from linksim.support.randomness import FrameRandomness, Purpose

PILOT_FRAMES = 800
# Each stage starts at a multiple of `FadeSource.group`.
_STAGE_STARTS = (0, 64, 128, 224, 320)
LEARNING_FRAMES = _STAGE_STARTS[-1]
_BAND_DB = 24
# A fade is scaled up to at most this many times the mean power.
_MAX_POWER = 4.0


@dataclass(frozen=True)
class Findings:
    """The outcome of a pilot's leading frames: all that later frames depend on.

    It holds no computed number, so it means the same on every CPU.

    Attributes:
        snr_db: The pilot's SNR.
        failed: The indices of the frames in error, among those that the threshold is fitted to.
        saw_floor: Whether a frame with a good fade failed.
    """

    snr_db: float
    failed: tuple[int, ...] = ()
    saw_floor: bool = False


def pilot_snr_db(link: Assembly, snr_db: float) -> float:
    """The SNR of a point's pilot. It does not depend on which other points there are.

    If a frame's fate depends on H/σ alone, a band of SNRs shares the pilot at its upper end.
    """
    if not link.scale_free:
        return snr_db
    return min(float(_BAND_DB * math.ceil(snr_db / _BAND_DB)), MAX_SNR_DB)


def stage_of(index: int) -> range:
    """The pilot frames that can run together with this one, once those before them are known."""
    start = max(start for start in _STAGE_STARTS if start <= index)
    return range(start, min((x for x in _STAGE_STARTS if x > start), default=PILOT_FRAMES))


class PilotFades(FadeSource):
    """The fades of a pilot. Those of a stage need the findings of the stages before it."""

    def __init__(self, link: Assembly, seed: int, findings: Findings) -> None:
        super().__init__()
        self._link, self._findings = link, findings
        self._randomness = FrameRandomness(seed, findings.snr_db, "pilot fades")
        self._laws = FadeLaws(link.channel.block, findings.snr_db)
        self._learning: dict[int, Fades] = {}
        self._thresholds: dict[int, Threshold] = {}

    def threshold(self, frames: int = LEARNING_FRAMES) -> Threshold:
        """The model that fits the first `frames` frames."""
        if frames not in self._thresholds:
            groups = [self._draw_group(number) for number in range(frames // self.group)]
            traits = fade_traits(self._link, np.concatenate([each.matrices for each in groups]))
            failed = np.isin(np.arange(frames), self._findings.failed)
            self._thresholds[frames] = fit_threshold(traits, self._findings.snr_db, failed)
        return self._thresholds[frames]

    def _draw_group(self, number: int) -> Fades:
        known = stage_of(number * self.group).start
        if known == LEARNING_FRAMES:
            return self._true_fades(number)
        if number not in self._learning:
            matrices = self._learning_fades(number, self.threshold(known) if known else None)
            self._learning[number] = Fades(
                matrices, np.ones(self.group), np.zeros(self.group, bool)
            )
        return self._learning[number]

    def _learning_fades(self, number: int, threshold: Threshold | None) -> np.ndarray:
        rng, laws = self._randomness.stream(number, Purpose.CHANNEL), self._laws
        matrices = laws.fades(laws.draw(rng, laws.equal_shares, self.group))
        if threshold is None:
            return matrices
        traits = fade_traits(self._link, matrices)
        margins_db = 1.2 * threshold.doubt_db(traits) * rng.standard_normal(self.group)
        gains_db = threshold.needed_db(traits) + margins_db - self._findings.snr_db
        most_db = 10 * np.log10(_MAX_POWER / power(matrices).mean(axis=(1, 2)))
        return matrices * 10 ** (np.clip(gains_db, most_db - 150, most_db) / 20)[:, None, None]

    def _true_fades(self, number: int) -> Fades:
        threshold, laws = self.threshold(), self._laws
        rng = self._randomness.stream(number, Purpose.CHANNEL)
        matrices = laws.fades(laws.draw_from(rng, np.zeros(self.group, int)))
        good = are_good(threshold, fade_traits(self._link, matrices), self._findings.snr_db)
        return Fades(matrices, np.ones(self.group), good)
