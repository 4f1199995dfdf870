"""What all OFDM channels share: where a frame's matrices lie in frequency and in time."""

import math
from abc import abstractmethod
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from linksim.channels.interference import Interference, doppler_leak, late_echoes
from linksim.channels.options import checked_errors
from linksim.channels.spectra import Spectrum, phasors
from linksim.channels.units import doubts_of_units, quantity
from linksim.support.errors import InputError, whole_number
from linksim.support.numerology import SYMBOL_PERIOD
from linksim.support.options import settle

MAX_SUBCARRIERS = 1 << 15
INDEPENDENT = "independent"
_LIGHT_KMH = 299_792_458 * 3.6


def delay_responses(delays: np.ndarray, spacing_hz: float, width: int) -> np.ndarray:
    """(width, taps): what a tap of each delay in seconds gives on the first subcarriers."""
    return _delay_responses(delays.tobytes(), spacing_hz, width)


@lru_cache(maxsize=8)
def _delay_responses(delays: bytes, spacing_hz: float, width: int) -> np.ndarray:
    return phasors(-spacing_hz * np.outer(np.arange(width), np.frombuffer(delays)))


class OFDMChannel:  # no ABC: its metaclass would enter the ids of plug-ins that inherit
    """A matrix for each subcarrier and OFDM symbol.

    Block b of a frame is subcarrier b % `subcarriers` of symbol b // `subcarriers`. A subclass is a
    dataclass that declares the options below itself, because their order is a part of its id.
    """

    coherence = 1
    subcarriers: int
    spacing_khz: float
    subband: int | None
    first_subcarrier: int
    harq_gap_ms: float | str
    csi_delay_ms: float
    estimation_error: float
    tx_estimation_error: float

    def draw(self, rng: np.random.Generator, blocks: int) -> np.ndarray:
        """The matrices (blocks, rx, tx) of one frame."""
        return self.draw_transmissions(rng, blocks, 1)[0]

    def draw_transmissions(
        self, rng: np.random.Generator, blocks: int, transmissions: int
    ) -> np.ndarray:
        """The matrices (transmissions, blocks, rx, tx) of a frame and its retransmissions."""
        return self._draw(rng, blocks, transmissions, past=False)[0]

    def draw_with_past(
        self, rng: np.random.Generator, blocks: int, transmissions: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Such matrices, and what each of them was `csi_delay_ms` earlier."""
        h = self._draw(rng, blocks, transmissions, past=True)
        return h[0], h[-1]

    def frequency_correlation(self, lags: ArrayLike) -> np.ndarray:
        """E[h(k + lag)·h(k)*] over the mean power, for lags of any shape, in subcarriers."""
        return self._delays.transform(-self._spacing * np.asarray(lags))

    def time_correlation(self, lags: ArrayLike) -> np.ndarray:
        """E[h(t + lag)·h(t)*] over the mean power, for lags of any shape, in OFDM symbols."""
        return self._correlation_after(self._period * np.asarray(lags))

    @property
    def csi_correlation(self) -> float:
        """The magnitude of the correlation between H and the H that the design sees."""
        if not (self.csi_delay_ms and self._moves):
            return 1.0
        return min(float(abs(self._correlation_after(np.array(self.csi_delay_ms / 1e3)))), 1.0)

    @abstractmethod
    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the variance (rx, tx) of the entries, over all frames and blocks."""

    def precoder_groups(self, blocks: int) -> np.ndarray | None:
        """A number for each block, equal for those that share a precoder; None if none do."""
        if self.subband is None and (self._moves or self.tx_estimation_error):
            return None
        # Otherwise the design would see a subcarrier's matrix again in every OFDM symbol.
        width = self.subband or 1
        return (np.arange(blocks) % self.subcarriers + self.first_subcarrier % width) // width

    def check_frame(self, blocks: int, transmissions: int) -> None:
        """Refuse a frame that the channel cannot follow from its start to its end."""
        self._check_times(self._times(blocks, self._in_one_draw(transmissions), past=True).ravel())

    def entries(self, blocks: int, transmissions: int) -> int:
        """The most complex numbers that the draw of one frame holds at once."""
        width, joined = min(self.subcarriers, blocks), self._in_one_draw(transmissions)
        times, pair = self._times(blocks, joined, past=True), self.moments()[0].size
        held = times.size * width * pair + self._scratch(times.ravel(), width, transmissions)
        if self._moves and joined == transmissions:
            return held
        return held + (len(times) * transmissions + 1) * blocks * pair

    def cautions(self, blocks: int, snr_db: float | None = None) -> list[str]:
        """A sentence for each doubtful setting, and for what the model lacks at `snr_db`.

        The sentences do not name `snr_db`, so those of several SNRs can be merged.
        """
        mean, variance = self.moments()
        power = float(np.mean(abs(mean) ** 2 + variance))
        gain_db = 10 * math.log10(len(mean) * power)
        sentences = doubts_of_units(self) + [
            each.sentence(gain_db)
            for each in self._left_out()
            if each.matters(None if snr_db is None else snr_db + gain_db)
        ]
        if blocks < self.subcarriers:
            sentences.append(
                f"channel: a frame fills only the first {blocks} of the {self.subcarriers} "
                "subcarriers, so it does not see the whole band."
            )
        if self.csi_delay_ms and not self._moves:
            sentences.append("channel: csi_delay_ms has no effect, since H is constant in time.")
        return sentences

    @property
    @abstractmethod
    def _delays(self) -> Spectrum: ...

    @property
    @abstractmethod
    def _moves(self) -> bool:
        """Whether H changes with time."""

    @abstractmethod
    def _correlation_after(self, seconds: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _responses(self, rng: np.random.Generator, times: np.ndarray, width: int) -> np.ndarray:
        """One fade on the first `width` subcarriers, (times, width, rx, tx)."""

    @abstractmethod
    def _scratch(self, times: np.ndarray, width: int, transmissions: int) -> int:
        """The complex numbers that a draw holds beside these responses."""

    def _check_times(self, times: np.ndarray) -> None:
        """Raise InputError if `_responses` cannot serve these times."""

    def _left_out(self) -> list[Interference]:
        shift_hz = self._equivalent_shift_hz(1e-3 / self._spacing)
        return [late_echoes(*self._delays, self._spacing), doppler_leak(shift_hz, self._spacing)]

    def _equivalent_shift_hz(self, step: float) -> float:
        """The largest shift of a Jakes spectrum that loses as much correlation in a short step."""
        kept = abs(complex(self._correlation_after(np.array(step))))
        return math.sqrt(max(1 - kept, 0)) / (math.pi * step)

    @property
    def _spacing(self) -> float:
        return self.spacing_khz * 1e3

    @property
    def _period(self) -> float:
        return SYMBOL_PERIOD / self._spacing

    def _settle_grid(self) -> None:
        """Check the shared options."""
        subcarriers = whole_number("subcarriers", self.subcarriers, 1, MAX_SUBCARRIERS)
        first = self.first_subcarrier
        settle(
            self,
            subcarriers=subcarriers,
            first_subcarrier=whole_number("first_subcarrier", first, 0, MAX_SUBCARRIERS),
            spacing_khz=quantity("spacing_khz", self.spacing_khz, 1e-3, 1e4),
            harq_gap_ms=_checked_gap(self.harq_gap_ms),
            csi_delay_ms=quantity("csi_delay_ms", self.csi_delay_ms, 0, 1e4),
            **checked_errors(self),
        )
        if self.subband is not None:
            settle(self, subband=whole_number("subband", self.subband, 1, subcarriers))
        elif first:
            raise InputError("first_subcarrier only moves the edges of subbands; set 'subband' too")

    def _in_one_draw(self, transmissions: int) -> int:
        return 1 if self.harq_gap_ms == INDEPENDENT else transmissions

    def _times(self, blocks: int, transmissions: int, past: bool) -> np.ndarray:
        """Seconds (the present and perhaps the past, transmissions, symbols); one if H is still."""
        if not self._moves:
            return np.zeros((1, 1, 1))
        symbols = -(-blocks // self.subcarriers)
        gap = 0.0 if isinstance(self.harq_gap_ms, str) else self.harq_gap_ms / 1e3
        starts = np.arange(transmissions)[:, None] * (symbols * self._period + gap)
        now = starts + self._period * np.arange(symbols)
        return np.stack(
            [now, now - self.csi_delay_ms / 1e3] if past and self.csi_delay_ms else [now]
        )

    def _draw(
        self, rng: np.random.Generator, blocks: int, transmissions: int, past: bool
    ) -> np.ndarray:
        """(the present and perhaps the past, transmissions, blocks, rx, tx)."""
        if self._in_one_draw(transmissions) < transmissions:
            first = self._draw(rng, blocks, 1, past)
            h = np.empty((len(first), transmissions, *first.shape[2:]), complex)
            h[:, :1] = first
            for later in range(1, transmissions):
                h[:, later] = self._draw(rng, blocks, 1, past)[:, 0]
            return h
        times = self._times(blocks, transmissions, past)
        responses = self._responses(rng, times.ravel(), min(self.subcarriers, blocks))
        return self._as_blocks(responses, len(times), transmissions, blocks)

    def _as_blocks(
        self, responses: np.ndarray, count: int, transmissions: int, blocks: int
    ) -> np.ndarray:
        """`count` fades (…, width, rx, tx) as (count, transmissions, blocks, rx, tx)."""
        width, rx, tx = responses.shape[-3:]
        if not self._moves:
            still = responses.reshape(count, 1, width, rx, tx)
            responses = still.repeat(transmissions * -(-blocks // width), axis=1)
        return responses.reshape(count, transmissions, -1, rx, tx)[:, :, :blocks]


class Moving(OFDMChannel):
    """A model whose motion is a Doppler shift, or else a speed with a carrier."""

    doppler_hz: float
    speed_kmh: float | None
    carrier_ghz: float | None

    @property
    def _shift_hz(self) -> float:
        """The largest Doppler shift."""
        if self.speed_kmh and self.carrier_ghz:
            return self.speed_kmh / _LIGHT_KMH * self.carrier_ghz * 1e9
        return self.doppler_hz

    @property
    def _moves(self) -> bool:
        return self._shift_hz > 0

    def _settle_motion(self) -> None:
        settle(self, doppler_hz=quantity("doppler_hz", self.doppler_hz, 0, 1e6))
        if self.carrier_ghz is not None:
            settle(self, carrier_ghz=quantity("carrier_ghz", self.carrier_ghz, 1e-3, 1e3))
        if self.speed_kmh is None:
            return
        settle(self, speed_kmh=quantity("speed_kmh", self.speed_kmh, 0, 1e5))
        if self.doppler_hz:
            raise InputError("give doppler_hz or speed_kmh, not both")
        if self.carrier_ghz is None:
            raise InputError("speed_kmh needs 'carrier_ghz', such as 3.5, to give a Doppler shift")


def _checked_gap(gap: object) -> float | str:
    if not isinstance(gap, str):
        return INDEPENDENT if gap == math.inf else quantity("harq_gap_ms", gap, 0, 1e4)
    if gap.strip().lower() != INDEPENDENT:
        raise InputError(f'harq_gap_ms must be a number or "{INDEPENDENT}", not {gap!r}')
    return INDEPENDENT
