"""The tapped-delay-line channels of 3GPP, as an OFDM receiver sees them."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import j0

from linksim.channels.fading import Rayleigh
from linksim.channels.ofdm import Moving, delay_responses
from linksim.channels.spectra import PIECE, Spectrum, phasors
from linksim.channels.tdl_doppler import jakes_sinusoids
from linksim.channels.tdl_profiles import Taps, checked_delay_spread, profile_name, taps_of
from linksim.identity.marks import ADDED_LATER
from linksim.support.options import settle

_ANTENNA_OPTIONS = ("tx", "rx", "tx_correlation", "rx_correlation")
_LINE_OF_SIGHT_DOPPLER = 0.7  # of the largest shift, as in TR 38.901, section 7.7.2


@dataclass(frozen=True, eq=False)
class TDL(Moving):
    """A multipath channel (3GPP TR 38.901, 7.7.2) with a matrix for each subcarrier and symbol.

    A frame fills the subcarriers of one OFDM symbol and then those of the next. Each entry has
    unit mean power, and frames fade independently. The model has no cyclic prefix, and no
    interference between subcarriers or symbols.

    Args:
        profile: "A" to "E", of which D and E have a line of sight, or "TDLA30", "TDLB100" or
            "TDLC300".
        delay_spread_ns: The RMS delay spread of the profiles A to E.
        subcarriers: How many adjacent subcarriers the link uses.
        spacing_khz: Their spacing. An OFDM symbol lasts 15/14 of its inverse.
        doppler_hz: The largest Doppler shift. The spectrum is that of Jakes.
        speed_kmh, carrier_ghz: Another way to give that shift.
        tx, rx, tx_correlation, rx_correlation, estimation_error, tx_estimation_error: As for
            `Rayleigh`. The line of sight is the same between all antennas.
        subband: How many adjacent subcarriers share one precoder for a whole frame. By default
            each matrix has its own.
        first_subcarrier: Where the band starts in its carrier, whose edge the subbands count from.
        harq_gap_ms: The pause before a retransmission, during which the fading goes on; or
            "independent", for a new fade in each transmission.
        csi_delay_ms: The age of the H that the design sees.

    >>> channel = TDL("A", delay_spread_ns=300, subcarriers=48, doppler_hz=100, tx=2, rx=4)
    >>> channel.draw(np.random.default_rng(1), blocks=48 * 14).shape
    (672, 4, 2)
    """

    profile: str
    _: KW_ONLY
    delay_spread_ns: float | None = None
    subcarriers: int
    spacing_khz: float = 30.0
    doppler_hz: float = 0.0
    tx: int = 1
    rx: int = 1
    tx_correlation: Any = 0.0
    rx_correlation: Any = 0.0
    estimation_error: float = 0.0
    tx_estimation_error: float = 0.0
    subband: int | None = None
    harq_gap_ms: float | str = 4.0
    first_subcarrier: int = field(default=0, metadata=ADDED_LATER)
    csi_delay_ms: float = field(default=0.0, metadata=ADDED_LATER)
    speed_kmh: float | None = field(default=None, metadata=ADDED_LATER)
    carrier_ghz: float | None = field(default=None, metadata=ADDED_LATER)

    if TYPE_CHECKING:  # not an option, so it must not be a field
        _antennas: Rayleigh = field(init=False)

    def __post_init__(self) -> None:
        profile = profile_name(self.profile, "TDL")
        antennas = Rayleigh(**{name: getattr(self, name) for name in _ANTENNA_OPTIONS})
        settle(
            self,
            profile=profile,
            delay_spread_ns=checked_delay_spread(profile, self.delay_spread_ns),
            _antennas=antennas,
            **{name: getattr(antennas, name) for name in _ANTENNA_OPTIONS},
        )
        self._settle_motion()
        self._settle_grid()

    def gaussians(self, blocks: int) -> int:
        """How many standard normals make the matrices of one frame."""
        sinusoids = self._over_time(self._times(blocks, 1, past=False)).shape[1]
        return 2 * sinusoids * self._per_sinusoid

    def from_gaussians(self, values: np.ndarray, blocks: int) -> np.ndarray:
        """Standard normals (frames, gaussians) as matrices (frames, blocks, rx, tx)."""
        return self._one_transmission(values, blocks, self._times(blocks, 1, past=False), 0, 0)

    def on_demand(self, blocks: int, transmissions: int) -> tuple[int, Callable] | None:
        """The same draws as `draw_with_past`, for many frames and only where they are needed.

        It gives the standard normals of a frame, and a function. That turns them, a transmission's
        number and whether the past is meant into (frames, blocks, rx, tx). None if they are too
        many to keep.
        """
        if self._in_one_draw(transmissions) < transmissions:
            return None
        times = self._times(blocks, transmissions, past=True)
        count = self._over_time(times).shape[1] * self._per_sinusoid

        def matrices(values: np.ndarray, number: int, past: bool) -> np.ndarray:
            return self._one_transmission(values, blocks, times, number * self._moves, -past)

        return (2 * count, matrices) if count <= PIECE else None

    def _one_transmission(
        self, values: np.ndarray, blocks: int, times: np.ndarray, number: int, age: int
    ) -> np.ndarray:
        over_time = self._over_time(times).reshape(*times.shape, -1)[age, number]
        responses = self._scattered(values, over_time, min(self.subcarriers, blocks))
        self._add_line_of_sight(responses, times[age, number])
        return self._as_blocks(responses, len(values), 1, blocks)[:, 0]

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the variance (rx, tx) of the entries. A path that turns has no mean."""
        steady, shape = 0.0 if self._moves else self._taps.line_of_sight, (self.rx, self.tx)
        return np.full(shape, math.sqrt(steady), complex), np.full(shape, 1 - steady)

    @property
    def _taps(self) -> Taps:
        return taps_of(self.profile, self.delay_spread_ns)

    @property
    def _per_sinusoid(self) -> int:
        return self._taps.powers.size * self.rx * self.tx

    @property
    def _delays(self) -> Spectrum:
        taps = self._taps
        return Spectrum(np.append(taps.delays, 0), np.append(taps.powers, taps.line_of_sight))

    def _correlation_after(self, seconds: np.ndarray) -> np.ndarray:
        turns, direct = self._shift_hz * seconds, self._taps.line_of_sight
        scattered = (1 - direct) * j0(2 * math.pi * turns)
        return scattered + direct * phasors(_LINE_OF_SIGHT_DOPPLER * turns)

    def _check_times(self, times: np.ndarray) -> None:
        self._over_time(times)

    def _responses(self, rng: np.random.Generator, times: np.ndarray, width: int) -> np.ndarray:
        over_time, step = self._over_time(times), max(PIECE // self._per_sinusoid, 1)

        def piece(first: int) -> np.ndarray:
            some = over_time[:, first : first + step]
            values = rng.standard_normal((1, 2 * some.shape[1] * self._per_sinusoid))
            return self._scattered(values, some, width)[0]

        responses = piece(0)
        for first in range(step, over_time.shape[1], step):
            responses += piece(first)
        self._add_line_of_sight(responses, times)
        return responses

    def _scratch(self, times: np.ndarray, width: int, transmissions: int) -> int:
        sinusoids, taps = self._over_time(times).shape[1], self._taps.powers.size
        pairs, step, one_piece = self.rx * self.tx, max(PIECE // self._per_sinusoid, 1), 0
        # A single transmission without a past may come from `from_gaussians`, which takes all.
        if sinusoids > step and (transmissions > 1 or self.csi_delay_ms):
            sinusoids, one_piece = step, times.size * width
        first = _frequency_comes_first(times.size, sinusoids, taps, width)
        halfway = sinusoids * width if first else times.size * taps
        # The Gaussians, their scaled copy, and the correlation at each side.
        return (4 * sinusoids * taps + halfway + one_piece) * pairs

    def _over_time(self, times: np.ndarray) -> np.ndarray:
        return _sinusoids(self._shift_hz, times.tobytes())

    def _scattered(self, values: np.ndarray, over_time: np.ndarray, width: int) -> np.ndarray:
        """(frames, times, width, rx, tx). Each frame has matrix products of its own."""
        frames, (times, sinusoids), taps = len(values), over_time.shape, self._taps.powers.size
        over_frequency = delay_responses(self._taps.delays, self._spacing, width)
        amplitudes = self._antennas.from_gaussians(values, sinusoids * taps)
        amplitudes = amplitudes.reshape(frames, sinusoids, taps, -1)
        amplitudes *= np.sqrt(self._taps.powers)[:, None]
        if _frequency_comes_first(times, sinusoids, taps, width):
            halfway = over_frequency @ amplitudes
            responses = over_time @ halfway.reshape(frames, sinusoids, -1)
        else:
            halfway = over_time @ amplitudes.reshape(frames, sinusoids, -1)
            responses = over_frequency @ halfway.reshape(frames, times, taps, -1)
        return responses.reshape(frames, times, width, self.rx, self.tx)

    def _add_line_of_sight(self, responses: np.ndarray, times: np.ndarray) -> None:
        if self._taps.line_of_sight:
            turning = phasors(_LINE_OF_SIGHT_DOPPLER * self._shift_hz * times)
            responses += math.sqrt(self._taps.line_of_sight) * turning[:, None, None, None]


def _frequency_comes_first(times: int, sinusoids: int, taps: int, width: int) -> bool:
    """Whether summing the taps before the sinusoids takes fewer products, and so less memory."""
    return sinusoids * width * (taps + times) < times * taps * (sinusoids + width)


@lru_cache(maxsize=8)
def _sinusoids(shift_hz: float, times: bytes) -> np.ndarray:
    return jakes_sinusoids(shift_hz, np.frombuffer(times))
