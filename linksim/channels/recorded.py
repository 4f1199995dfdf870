"""What `Paths` and `Grid` share: records of a channel, of which each frame meets one."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from linksim.channels.interference import Interference, doppler_leak
from linksim.channels.ofdm import OFDMChannel
from linksim.channels.spectra import PIECE, Spectrum, estimated_spectrum
from linksim.channels.units import quantity
from linksim.files.scaling import checked_scaling
from linksim.support.errors import InputError
from linksim.support.limits import MAX_ANTENNAS
from linksim.support.options import settle

SYMBOL, EACH = "symbol", "each"
# A frame may outlast its record by this share of a step, so that the step can be given rounded.
_OVERHANG = 0.1
_LONGEST_SERIES = 2048


class _Survey(NamedTuple):
    """Each record's factor, the records that are drawn, and the moments (rx, tx) after scaling."""

    scales: np.ndarray
    drawn: np.ndarray
    mean: np.ndarray
    power: np.ndarray
    empty: int


class Recorded(OFDMChannel):
    """A frame meets a random record, from a random one of the steps in time that leave it room.

    Between two steps, H lies on the straight line from one to the other.
    """

    time_step_ms: float | str | None
    normalize: bool | str
    source: str

    @property
    def rx(self) -> int:
        return self._values.shape[3]

    @property
    def tx(self) -> int:
        return self._values.shape[4]

    @property
    def description(self) -> str:
        """One line that says what the records hold, and where they came from."""
        (count, steps), survey = self._values.shape[:2], self._survey
        words = f"{count} record{'s' * (count > 1)} of {self._contents()}"
        if self._moves:
            unit = (
                "symbols" if self.time_step_ms == SYMBOL else f"steps of {self.time_step_ms:g} ms"
            )
            words += f" over {steps} {unit}"
        words += f", {self.rx}×{self.tx} (rx×tx), mean power {survey.power.mean():.3g}"
        if survey.empty:
            words += f", {survey.empty} of them all zero"
            words += " and left out" * (self.normalize == EACH)
        words += "; scaled by normalize" * bool(self.normalize)
        return f"{self.source}: {words}" if self.source else words

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the variance (rx, tx) of the entries, over all records and blocks."""
        return self._survey.mean, np.maximum(self._survey.power - abs(self._survey.mean) ** 2, 0)

    def cautions(self, blocks: int, snr_db: float | None = None) -> list[str]:
        """A sentence for each doubtful setting, and for what the model lacks at `snr_db`."""
        survey, sentences = self._survey, []
        if not self.normalize and abs(gain_db := 10 * math.log10(survey.power.mean())) > 25:
            sentences.append(
                f"channel: H has a mean gain of {gain_db:.0f} dB, which the SNR does not count. "
                'Set normalize = "each" to take out the path loss of each record, or "entries" to '
                "take out their mean."
            )
        if survey.empty and self.normalize != EACH:
            sentences.append(
                f"channel: {survey.empty} of the {survey.scales.size} records are all zero, so "
                'their frames fail at any SNR. normalize = "each" leaves them out.'
            )
        coarse = self._moves and self._step > 1.01 * self._period
        if coarse and self._correlation_after(np.array(self._step)).real < 0.9:
            sentences.append(
                "channel: H changes too much from one step in time to the next for a straight "
                "line to give it between them. Record it in shorter steps."
            )
        return sentences + super().cautions(blocks, snr_db)

    @property
    @abstractmethod
    def _values(self) -> np.ndarray:
        """(records, steps, paths or subcarriers, rx, tx), as given."""

    @abstractmethod
    def _band(self, records: slice, steps: np.ndarray, width: int) -> np.ndarray:
        """The first `width` subcarriers, unscaled: a new (records, steps, width, rx, tx)."""

    @abstractmethod
    def _band_entries(self, width: int) -> int:
        """The complex numbers that `_band` holds for each record and step."""

    @abstractmethod
    def _contents(self) -> str: ...

    def _settle_records(self) -> None:
        self._settle_grid()
        step, steps = self.time_step_ms, self._values.shape[1]
        if isinstance(step, str) and step.strip().lower() == SYMBOL:
            step = SYMBOL
        elif step is not None:
            step = quantity("time_step_ms", step, 1e-9, 1e6)
        elif steps > 1:
            raise InputError(
                f"the records have {steps} steps in time; set 'time_step_ms' to the time between "
                f'two, or to "{SYMBOL}" for one in each OFDM symbol'
            )
        normalize = checked_scaling(self.normalize, further=EACH)
        settle(self, time_step_ms=step if steps > 1 else None, normalize=normalize)
        if not 1e-24 <= (power := self._survey.power.mean()) <= 1e24:
            raise InputError(f"the mean power is {power:.3g}; scale H, or use normalize")

    @cached_property
    def _survey(self) -> _Survey:
        count, steps = self._values.shape[:2]
        chosen = np.arange(0, steps, self._stride)
        rows = max(PIECE // self._band_entries(self.subcarriers), 1)
        means = np.zeros((count, self.rx, self.tx), complex)
        powers = np.zeros(means.shape)
        for first in range(0, count, together := max(rows // chosen.size, 1)):
            records = slice(first, first + together)
            for start in range(0, chosen.size, rows):
                band = self._band(records, chosen[start : start + rows], self.subcarriers)
                means[records] += band.sum(axis=(1, 2))
                powers[records] += (band.real**2 + band.imag**2).sum(axis=(1, 2))
        means, powers = (each / (chosen.size * self.subcarriers) for each in (means, powers))
        own = powers.mean(axis=(1, 2))
        if not own.any():
            raise InputError("H is all zero: nothing would reach the receiver")
        drawn = np.flatnonzero(own) if self.normalize == EACH else np.arange(count)
        sizes = {EACH: own[drawn], "entries": own.mean(), True: own.mean() * self.tx, False: 1.0}
        scales = np.zeros(count)
        scales[drawn] = 1 / np.sqrt(sizes[self.normalize])
        mean, power = np.tensordot(scales, means, 1), np.tensordot(scales**2, powers, 1)
        empty = count - int(np.count_nonzero(own))
        return _Survey(scales, drawn, mean / drawn.size, power / drawn.size, empty)

    def _sample(self) -> tuple[np.ndarray, np.ndarray]:
        """Records from all over the set that are enough for a spectrum, and their scaled values."""
        drawn, values = self._survey.drawn, self._values[:, :: self._stride]
        count = min(max(2 * PIECE // values[0].size, 1), drawn.size)
        records = np.random.default_rng(0).choice(drawn, count, replace=False)
        return records, values[records] * self._survey.scales[records].reshape(-1, 1, 1, 1, 1)

    @cached_property
    def _doppler(self) -> Spectrum:
        series = np.moveaxis(self._sample()[1], 1, -1)
        length = min(series.shape[-1], _LONGEST_SERIES)
        whole = series[..., : series.shape[-1] // length * length]
        return estimated_spectrum(whole.reshape(-1, length), self._step * self._stride)

    @property
    def _moves(self) -> bool:
        return self._values.shape[1] > 1

    @property
    def _step(self) -> float:
        return self.time_step_ms / 1e3 if isinstance(self.time_step_ms, float) else self._period

    @property
    def _stride(self) -> int:
        """Steps far shorter than an OFDM symbol add nothing to the statistics."""
        return max(min(int(self._period / self._step), self._values.shape[1] // 8), 1)

    def _correlation_after(self, seconds: np.ndarray) -> np.ndarray:
        return self._doppler.transform(seconds) if self._moves else np.ones(seconds.shape, complex)

    def _left_out(self) -> list[Interference]:
        return [doppler_leak(self._equivalent_shift_hz(self._step), self._spacing)]

    def _check_times(self, times: np.ndarray) -> None:
        length = (self._values.shape[1] - 1) * self._step
        if np.ptp(times) > length + _OVERHANG * self._step:
            raise InputError(
                f"a frame needs the channel over {np.ptp(times) * 1e3:.4g} ms, with its "
                f"retransmissions and its csi_delay_ms, but a record covers {length * 1e3:.4g} ms; "
                "use longer records, more subcarriers, a shorter code, or "
                'harq_gap_ms = "independent"'
            )

    def _responses(self, rng: np.random.Generator, times: np.ndarray, width: int) -> np.ndarray:
        self._check_times(times)
        record, last = int(rng.choice(self._survey.drawn)), self._values.shape[1] - 1
        places = np.minimum(np.round((times - times.min()) / self._step, 6), last)
        places += rng.integers(last - math.ceil(places.max()) + 1)
        steps, ends = np.unique([np.floor(places), np.ceil(places)], return_inverse=True)
        band = self._band(slice(record, record + 1), steps.astype(int), width)[0]
        band *= self._survey.scales[record]
        before, after = ends.reshape(2, -1)
        responses = band[before]
        for row in np.flatnonzero(after > before):
            responses[row] += places[row] % 1 * (band[after[row]] - responses[row])
        return responses

    def _scratch(self, times: np.ndarray, width: int, transmissions: int) -> int:
        steps = min(
            2 * times.size, math.ceil(np.ptp(times) / self._step) + 2, self._values.shape[1]
        )
        return steps * self._band_entries(width)


def checked_records(name: str, values: Any, inner: str) -> np.ndarray:
    """Complex64 (records, steps, `inner`, rx, tx), from an array that may lack the steps."""
    given = np.asarray(values)
    if given.ndim not in (4, 5) or not given.size or given.dtype.kind not in "biufc":
        raise InputError(
            f"{name} must be numbers of shape (records, {inner}, rx, tx) or (records, steps, "
            f"{inner}, rx, tx), not {given.shape}"
        )
    if max(given.shape[-2:]) > MAX_ANTENNAS:
        rx, tx = given.shape[-2:]
        raise InputError(f"{name} are {rx}×{tx}; the limit is {MAX_ANTENNAS} antennas a side")
    with np.errstate(over="ignore"):
        return np.array(given if given.ndim == 5 else given[:, None], np.complex64, order="C")


def check_finite(name: str, values: np.ndarray, inner: str) -> None:
    """Refuse records in which a number is NaN or infinite."""
    if not (finite := np.isfinite(values)).all():
        record, _, place, *_ = np.unravel_index(finite.argmin(), finite.shape)
        raise InputError(f"{name} are not finite in record {record + 1}, {inner} {place + 1}")
