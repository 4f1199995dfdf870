"""The tapped-delay-line channels of 3GPP, as an OFDM receiver sees them."""

import math
from dataclasses import KW_ONLY, dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from linksim.channels.fading import Rayleigh
from linksim.channels.tdl_doppler import jakes_sinusoids
from linksim.channels.tdl_profiles import Taps, checked_delay_spread, profile_name, taps_of
from linksim.support.errors import real_number, whole_number
from linksim.support.options import settle

_MAX_SUBCARRIERS = 1 << 15
_ANTENNA_OPTIONS = (
    "tx", "rx", "tx_correlation", "rx_correlation", "estimation_error", "tx_estimation_error",
)  # fmt: skip
# In units of 1/spacing: NR's normal cyclic prefix, and the mean length of a symbol in a slot.
_CYCLIC_PREFIX = 144 / 2048
_SYMBOL_PERIOD = 15 / 14
_LINE_OF_SIGHT_DOPPLER = 0.7  # of the largest shift, as in TR 38.901, section 7.7.2
_NEGLIGIBLE_INTERFERENCE_DB = -35.0


class _Grid(NamedTuple):
    """What turns Gaussians into matrices. A channel without Doppler has a single time."""

    over_time: np.ndarray  # (times, sinusoids)
    over_frequency: np.ndarray  # (subcarriers, taps), with the taps' amplitudes
    line_of_sight: np.ndarray  # (times,)
    element_of_block: np.ndarray  # (transmissions, blocks), into (times · subcarriers)


@dataclass(frozen=True, eq=False)
class TDL:
    """A multipath channel (3GPP TR 38.901, 7.7.2) with a matrix for each subcarrier and symbol.

    A frame fills the subcarriers of one OFDM symbol and then those of the next. Each entry has
    unit mean power, and frames fade independently. The model has no cyclic prefix, no
    interference between subcarriers or symbols, and no pilots.

    Args:
        profile: "A" to "E", of which D and E have a line of sight, or "TDLA30", "TDLB100" or
            "TDLC300".
        delay_spread_ns: The RMS delay spread of the profiles A to E.
        subcarriers: How many adjacent subcarriers the link uses.
        spacing_khz: Their spacing. An OFDM symbol lasts 15/14 of its inverse.
        doppler_hz: The largest Doppler shift. The spectrum is that of Jakes.
        tx, rx, tx_correlation, rx_correlation, estimation_error, tx_estimation_error: As for
            `Rayleigh`. The line of sight is the same between all antennas.
        subband: How many adjacent subcarriers share one precoder for a whole frame. By default
            each matrix has its own.
        harq_gap_ms: The pause before a retransmission, during which the fading goes on.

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
    harq_gap_ms: float = 4.0

    coherence = 1
    if TYPE_CHECKING:  # not an option, so it must not be a field
        _antennas: Rayleigh = field(init=False)

    def __post_init__(self) -> None:
        profile = profile_name(self.profile)
        antennas = Rayleigh(**{name: getattr(self, name) for name in _ANTENNA_OPTIONS})
        settle(
            self,
            profile=profile,
            delay_spread_ns=checked_delay_spread(profile, self.delay_spread_ns),
            subcarriers=whole_number("subcarriers", self.subcarriers, 1, _MAX_SUBCARRIERS),
            spacing_khz=real_number("spacing_khz", self.spacing_khz, 1e-3, 1e4),
            doppler_hz=real_number("doppler_hz", self.doppler_hz, 0, 1e6),
            harq_gap_ms=real_number("harq_gap_ms", self.harq_gap_ms, 0, 1e4),
            _antennas=antennas,
            **{name: getattr(antennas, name) for name in _ANTENNA_OPTIONS},
        )
        if self.subband is not None:
            settle(self, subband=whole_number("subband", self.subband, 1, self.subcarriers))

    def draw(self, rng: np.random.Generator, blocks: int) -> np.ndarray:
        """The matrices (blocks, rx, tx) of one frame: block b is subcarrier b mod `subcarriers`."""
        return self.draw_transmissions(rng, blocks, 1)[0]

    def draw_transmissions(
        self, rng: np.random.Generator, blocks: int, transmissions: int
    ) -> np.ndarray:
        """The matrices (transmissions, blocks, rx, tx) of a frame and its retransmissions."""
        grid = _grid(self, blocks, transmissions)
        return self._matrices(rng.standard_normal((1, self._gaussians(grid))), grid)[0]

    def gaussians(self, blocks: int) -> int:
        """How many standard normals make the matrices of one frame."""
        return self._gaussians(_grid(self, blocks, 1))

    def from_gaussians(self, values: np.ndarray, blocks: int) -> np.ndarray:
        """Standard normals (frames, gaussians) as matrices (frames, blocks, rx, tx)."""
        return self._matrices(values, _grid(self, blocks, 1))[:, 0]

    def precoder_groups(self, blocks: int) -> np.ndarray | None:
        """A number for each block, equal for those that share a precoder; None if none do."""
        if self.subband is None and (self.doppler_hz or self.tx_estimation_error):
            return None
        # Otherwise the design would see a subcarrier's matrix again in every OFDM symbol.
        return np.arange(blocks) % self.subcarriers // (self.subband or 1)

    def cautions(self, blocks: int) -> list[str]:
        """A sentence for each way in which these settings strain the model."""
        spacing, taps = self.spacing_khz * 1e3, self._taps
        late = np.clip(taps.delays * spacing - _CYCLIC_PREFIX, 0, 1)
        interference = {
            f"echoes arrive after the normal cyclic prefix of {_CYCLIC_PREFIX / spacing * 1e6:.3g} "
            "µs, and would disturb the next symbol": taps.powers @ (1 - (1 - late) ** 2),
            f"a Doppler shift of {self.doppler_hz / spacing:.1%} of the spacing would make the "
            "subcarriers disturb each other": min(
                (math.pi * self.doppler_hz / spacing) ** 2 / 6, 1
            ),
        }
        sentences = [
            f"TDL: {cause}. The model leaves out this interference, which is only "
            f"{-10 * math.log10(power):.0f} dB below the signal, so it is optimistic at high SNR."
            for cause, power in interference.items()
            if power > 10 ** (_NEGLIGIBLE_INTERFERENCE_DB / 10)
        ]
        if blocks < self.subcarriers:
            sentences.append(
                f"TDL: a frame fills only the first {blocks} of the {self.subcarriers} "
                "subcarriers, so it does not see the whole band."
            )
        return sentences

    @property
    def _taps(self) -> Taps:
        return taps_of(self.profile, self.delay_spread_ns)

    def _gaussians(self, grid: _Grid) -> int:
        return 2 * grid.over_time.shape[1] * self._taps.powers.size * self.rx * self.tx

    def _matrices(self, values: np.ndarray, grid: _Grid) -> np.ndarray:
        """(frames, transmissions, blocks, rx, tx). Each frame has matrix products of its own."""
        frames, (times, sinusoids), taps = len(values), grid.over_time.shape, self._taps.powers.size
        amplitudes = self._antennas.from_gaussians(values, sinusoids * taps)
        gains = grid.over_time @ amplitudes.reshape(frames, sinusoids, -1)
        response = grid.over_frequency @ gains.reshape(frames, times, taps, -1)
        if self._taps.line_of_sight:
            response += grid.line_of_sight[:, None, None]
        return response.reshape(frames, -1, self.rx, self.tx).take(grid.element_of_block, axis=1)


@lru_cache(maxsize=16)
def _grid(channel: TDL, blocks: int, transmissions: int) -> _Grid:
    spacing, taps = channel.spacing_khz * 1e3, channel._taps
    width, symbols = min(channel.subcarriers, blocks), -(-blocks // channel.subcarriers)
    transmission, block = np.arange(transmissions)[:, None], np.arange(blocks)
    if channel.doppler_hz:
        period = _SYMBOL_PERIOD / spacing
        starts = transmission * (symbols * period + channel.harq_gap_ms / 1e3)
        times = (starts + period * np.arange(symbols)).ravel()
    else:
        times = np.zeros(1)
    phases = -2 * math.pi * spacing * np.outer(np.arange(width), taps.delays)
    rotation = 2 * math.pi * _LINE_OF_SIGHT_DOPPLER * channel.doppler_hz * times
    return _Grid(
        over_time=jakes_sinusoids(channel.doppler_hz, times),
        over_frequency=np.sqrt(taps.powers) * np.exp(1j * phases),
        line_of_sight=math.sqrt(taps.line_of_sight) * np.exp(1j * rotation),
        element_of_block=(transmission * symbols * width + block) % (times.size * width),
    )
