"""The clustered-delay-line channels of 3GPP, as an OFDM receiver sees them."""

import math
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from linksim.channels.antenna_array import AntennaArray, array_of
from linksim.channels.cdl_profiles import RAYS
from linksim.channels.cdl_rays import Rays, rays_of
from linksim.channels.ofdm import Moving, delay_responses
from linksim.channels.spectra import PIECE, Spectrum, phasors
from linksim.channels.tdl_profiles import profile_name
from linksim.channels.units import doubts_of_geometry, quantity
from linksim.files.scaling import checked_scaling
from linksim.support.errors import one_of, real_number, whole_number
from linksim.support.limits import MAX_ANTENNAS
from linksim.support.options import settle

_BASE = AntennaArray(slants_deg=(-45, 45), pattern="38.901")
_TERMINAL = AntennaArray(slants_deg=(0, 90), pattern="isotropic", bearing_deg=180)


@dataclass(frozen=True, eq=False)
class CDL(Moving):
    """Clusters of rays between two antenna arrays (3GPP TR 38.901, 7.7.1).

    The angles are those of the tables, with the base station at their departure side. Each frame
    pairs the rays' angles anew and draws new phases. Single frames are not normalised.

    Args:
        profile: "A" to "E", of which D and E have a line of sight.
        direction: "downlink", where the base station has the `tx` antennas, or "uplink".
        base_array, terminal_array: Tables with any of `rows`, `slants_deg` (one polarisation or
            two), `pattern` ("38.901" or "isotropic"), `column_spacing` and `row_spacing` (in
            wavelengths), `bearing_deg` and `downtilt_deg`. By default each is one row at half a
            wavelength. The base station has 3GPP's elements at ∓45°, and faces azimuth 0. The
            terminal has isotropic ones at 0° and 90°, and faces 180°. With an odd number of
            antennas, all are vertical.
        travel_deg, travel_zenith_deg: The azimuth and the zenith towards which the terminal moves.
        normalize: "entries" scales H to a mean entry power of 1, and True to a mean ‖H‖² of rx.
            False keeps the elements' gains and the cross-polar power in H, as 3GPP's formula does.

    The other options are those of `TDL`.

    >>> channel = CDL("C", delay_spread_ns=300, subcarriers=48, tx=8, rx=2, doppler_hz=100)
    >>> channel.draw(np.random.default_rng(1), blocks=48 * 14).shape
    (672, 2, 8)
    >>> channel.tx_layout
    (4, 1, 2)
    """

    profile: str
    _: KW_ONLY
    delay_spread_ns: float
    subcarriers: int
    spacing_khz: float = 30.0
    tx: int = 1
    rx: int = 1
    direction: str = "downlink"
    base_array: Any = None
    terminal_array: Any = None
    doppler_hz: float = 0.0
    speed_kmh: float | None = None
    carrier_ghz: float | None = None
    travel_deg: float = 0.0
    travel_zenith_deg: float = 90.0
    normalize: bool | str = "entries"
    estimation_error: float = 0.0
    tx_estimation_error: float = 0.0
    subband: int | None = None
    first_subcarrier: int = 0
    harq_gap_ms: float | str = 4.0
    csi_delay_ms: float = 0.0

    if TYPE_CHECKING:  # not an option, so it must not be a field
        _ends: tuple[tuple[AntennaArray, int], tuple[AntennaArray, int]] = field(init=False)

    def __post_init__(self) -> None:
        settle(
            self,
            profile=profile_name(self.profile, "CDL"),
            delay_spread_ns=quantity("delay_spread_ns", self.delay_spread_ns, 0, 1e6),
            tx=whole_number("tx", self.tx, 1, MAX_ANTENNAS),
            rx=whole_number("rx", self.rx, 1, MAX_ANTENNAS),
            direction=one_of("direction", self.direction, ["downlink", "uplink"]),
            travel_deg=real_number("travel_deg", self.travel_deg, -360, 360),
            travel_zenith_deg=real_number("travel_zenith_deg", self.travel_zenith_deg, 0, 180),
            normalize=checked_scaling(self.normalize),
        )
        self._settle_motion()
        self._settle_grid()
        down = self.direction == "downlink"
        at_base, at_terminal = (self.tx, self.rx) if down else (self.rx, self.tx)
        base = array_of("base_array", self.base_array, _BASE, at_base)
        terminal = array_of("terminal_array", self.terminal_array, _TERMINAL, at_terminal)
        settle(
            self,
            _ends=((base, at_base), (terminal, at_terminal)),
            base_array=_settled(self.base_array, base),
            terminal_array=_settled(self.terminal_array, terminal),
        )

    def identity_options(self) -> dict[str, Any]:
        """The arrays themselves, so that a table which spells out a default keeps the id."""
        return {"base_array": self._ends[0][0], "terminal_array": self._ends[1][0]}

    @property
    def tx_layout(self) -> tuple[int, int, int]:
        """The transmit array's columns, rows and polarisations: NR's N1 and N2, and 1 or 2."""
        array, antennas = self._ends[self.direction == "uplink"]
        return array.layout(antennas)

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the variance (rx, tx) of the entries. A path that turns has no mean."""
        mean = self._scale * self._rx_by_tx(self._rays.direct) * (not self._moves)
        powers = self._scale**2 * self._rx_by_tx(self._rays.entry_powers)
        return mean, np.maximum(powers - abs(mean) ** 2, 0)

    def cautions(self, blocks: int, snr_db: float | None = None) -> list[str]:
        """A sentence for each doubtful setting, and for what the model lacks at `snr_db`."""
        options = {"travel_deg": self.travel_deg, "travel_zenith_deg": self.travel_zenith_deg}
        for name in "base_array", "terminal_array":
            options |= {
                f"{name}.{key}": value for key, value in (getattr(self, name) or {}).items()
            }
        return super().cautions(blocks, snr_db) + doubts_of_geometry(options)

    @property
    def _rays(self) -> Rays:
        return rays_of(self.profile, *self._ends, (self.travel_zenith_deg, self.travel_deg))

    @property
    def _scale(self) -> float:
        wanted = 1 if self.normalize == "entries" else 1 / self.tx
        return math.sqrt(wanted / self._rays.entry_powers.mean()) if self.normalize else 1.0

    @property
    def _delays(self) -> Spectrum:
        seconds = self._rays.clusters.delays * self.delay_spread_ns * 1e-9
        return Spectrum(seconds, self._rays.shares.sum(axis=(1, 2)))

    def _correlation_after(self, seconds: np.ndarray) -> np.ndarray:
        return self._rays.doppler.transform(self._shift_hz * seconds)

    def _responses(self, rng: np.random.Generator, times: np.ndarray, width: int) -> np.ndarray:
        gains, shifts = self._rays.draw(rng)
        gains = self._rx_by_tx(gains).reshape(*shifts.shape, -1)
        over_frequency = delay_responses(self._delays.places, self._spacing, width)
        responses = np.empty((times.size, width, self.rx * self.tx), complex)
        for first in range(0, times.size, self._times_a_piece):
            some = slice(first, first + self._times_a_piece)
            turning = phasors(shifts[:, None] * (self._shift_hz * times[some, None]))
            taps = self._scale * (turning @ gains)
            np.matmul(over_frequency, taps.swapaxes(0, 1), out=responses[some])
        return responses.reshape(times.size, width, self.rx, self.tx)

    def _scratch(self, times: np.ndarray, width: int, transmissions: int) -> int:
        pairs, clusters = self.rx * self.tx, len(self._rays.shifts)
        piece = min(times.size, self._times_a_piece) * 3 * (RAYS + pairs)
        return clusters * (2 * RAYS * (pairs + 2 * (self.rx + self.tx) + 4) + piece)

    @property
    def _times_a_piece(self) -> int:
        return max(PIECE // (len(self._rays.shifts) * 3 * (RAYS + self.rx * self.tx)), 1)

    def _rx_by_tx(self, terminal_by_base: np.ndarray) -> np.ndarray:
        down = self.direction == "downlink"
        return terminal_by_base if down else terminal_by_base.swapaxes(-1, -2)


def _settled(given: Any, array: AntennaArray) -> dict[str, Any] | None:
    """The options that the user gave, in their checked form."""
    return {name: getattr(array, name) for name in given} if given else None
