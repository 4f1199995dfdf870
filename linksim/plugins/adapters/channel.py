"""Any channel, as one that draws the matrices and the noise of a batch of frames."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np

from linksim.channels.noise import SEED_WORDS, add_noise_to_frames
from linksim.channels.options import checked_coherence, checked_error
from linksim.kernels.batch_randomness import BatchRandomness
from linksim.plugins.guard import Guarded
from linksim.support.errors import InputError, whole_number
from linksim.support.limits import MAX_ANTENNAS
from linksim.support.members import nearest_members
from linksim.support.randomness import Purpose

# The moments of a plug-in are measured on about this many entries, within these numbers of frames.
_SAMPLED_ENTRIES, _SAMPLED_FRAMES = 1 << 20, (32, 1024)


class ChannelAdapter(Guarded):
    """The channel's checked options, and its draws."""

    def __init__(self, block: Any) -> None:
        super().__init__("channel", block)
        self.tx = whole_number("channel: tx", block.tx, 1, MAX_ANTENNAS)
        self.rx = whole_number("channel: rx", block.rx, 1, MAX_ANTENNAS)
        self.coherence = checked_coherence(getattr(block, "coherence", "frame"))
        self.estimation_error = checked_error(block, "estimation_error")
        self.tx_error = checked_error(block, "tx_estimation_error")
        self.has_own_noise = hasattr(block, "add_noise")
        self.is_continuous = self.offers("draw_transmissions")
        self.is_delayed = bool(self.hook("csi_delay_ms"))
        correlation = self.hook("csi_correlation")
        self.csi_correlation = 1.0 if correlation is None else correlation
        if self.is_delayed and not self.offers("draw_with_past"):
            raise InputError(f"channel: csi_delay_ms would bypass the draw() of {self}")
        self._fixed = self.hook("fixed_matrix") if self.offers("fixed_matrix") else None
        if self._fixed is not None:
            self._fixed = self.numbers(self._fixed, "fixed_matrix", (self.rx, self.tx))
            self._fixed = self._fixed.astype(complex)

    @property
    def subcarriers(self) -> int | None:
        """The width of an OFDM symbol; None for another channel."""
        width = getattr(self.block, "subcarriers", None) if self.coherence == 1 else None
        return None if width is None else whole_number("channel: subcarriers", width, 1, 2**31)

    def draw(self, random: BatchRandomness, blocks: int) -> np.ndarray:
        """The matrices (frames, blocks, rx, tx) of one transmission."""
        shape = (len(random), blocks, self.rx, self.tx)
        if random.sampler is not None:
            return random.sampler.matrices(random.span)
        if self._fixed is not None:
            return np.broadcast_to(self._fixed, shape)
        if not self.offers("from_gaussians"):
            return self._frame_by_frame(random, "draw", (blocks,), shape[1:])
        values = random.normals(Purpose.CHANNEL, self.call("gaussians", blocks))
        h = self.call("from_gaussians", values, blocks)
        return h if self.trusted else self.numbers(h, "matrices", shape).astype(complex)

    def draw_in_time(
        self, random: BatchRandomness, blocks: int, transmissions: int
    ) -> Callable[[int, Any, bool], np.ndarray]:
        """Fading that goes on between the transmissions.

        The result gives (frames, blocks, rx, tx) for a transmission's number, the frames that need
        it, and whether the H of `csi_delay_ms` earlier is meant.
        """
        sizes = blocks, transmissions
        if self.trusted and self.hook("on_demand") and (found := self.call("on_demand", *sizes)):
            values = random.normals(Purpose.CHANNEL, found[0])
            return lambda number, rows, past: found[1](values[rows], number, past)
        shape = (transmissions, blocks, self.rx, self.tx)
        if self.is_delayed:
            h = self._frame_by_frame(random, "draw_with_past", sizes, (2, *shape))
        else:
            h = self._frame_by_frame(random, "draw_transmissions", sizes, shape)[:, None]
        return lambda number, rows, past: h[rows, int(past), number]

    def outdated(self, random: BatchRandomness, h: np.ndarray) -> np.ndarray:
        """An earlier H that has the `csi_correlation` with `h`; if that is 1, `h` itself."""
        if self.csi_correlation == 1:
            return h
        return self.call("outdated", h, random.complex_normals(Purpose.OUTDATED, h.shape[1:]))

    def add_noise(self, random: BatchRandomness, y: np.ndarray, noise_var: float) -> None:
        """Add noise to complex64 (frames, blocks, rx, uses), in place."""
        if not self.has_own_noise:
            add_noise_to_frames(y, noise_var, random.words(Purpose.NOISE, SEED_WORDS))
            return
        for signal, rng in zip(y.swapaxes(2, 3), random.generators(Purpose.NOISE), strict=True):
            noisy = self.call("add_noise", signal, noise_var, rng)
            signal[:] = self.numbers(noisy, "samples", signal.shape)

    def noise_relies_on_draw(self, blocks: int) -> bool:
        """Whether `add_noise` is seen to use what the last `draw` has kept."""

        def noisy(*seeds: int) -> np.ndarray:
            block, signal = self.spare(), np.ones((blocks, 2, self.rx), np.complex64)
            for seed in seeds:
                block.draw(np.random.default_rng(seed), blocks)
            return np.array(block.add_noise(signal, 1.0, np.random.default_rng(0)))

        with contextlib.suppress(Exception, SystemExit):  # a frame will report it in full
            if self.has_own_noise and np.array_equal(alone := noisy(1), noisy(1)):
                return not all(np.array_equal(alone, noisy(1, other)) for other in range(2, 10))
        return False

    def precoder_groups(self, blocks: int) -> np.ndarray | None:
        """(blocks,), from 0 up, equal for blocks that share a precoder; None if none do."""
        if not callable(getattr(self.block, "precoder_groups", None)):
            return None
        if (groups := self.call("precoder_groups", blocks)) is None:
            return None
        groups = self.numbers(groups, "precoder groups", (blocks,))
        names, groups = np.unique(groups, return_inverse=True)
        return groups if len(names) < blocks else None

    def correlation(self, method: str) -> Callable[[np.ndarray], np.ndarray] | None:
        """`frequency_correlation` or `time_correlation` for lags of any shape, if it is stated."""

        def checked(lags: np.ndarray) -> np.ndarray:
            distinct, where = np.unique(lags, return_inverse=True)
            values = self.numbers(self.call(method, distinct), method, distinct.shape)
            return values[where].reshape(np.shape(lags))

        return checked if self.offers(method) else None

    def some_fades(self, count: int, blocks: int = 1) -> np.ndarray:
        """(count · blocks, rx, tx), from `count` frames that belong to no campaign."""
        channel, rng = Guarded("channel", self.spare()), np.random.default_rng(0)
        fades = np.empty((count, blocks, self.rx, self.tx), complex)
        for each in fades:
            each[:] = self.numbers(channel.call("draw", rng, blocks), "matrices", each.shape)
        return fades.reshape(-1, self.rx, self.tx)

    def moments(self, blocks: int) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the variance of each entry, both (rx, tx), in frames of so many blocks."""
        nearest = nearest_members(self.block, "moments", "draw", "from_gaussians")
        if self.hook("moments") and (self.trusted or "moments" in nearest):
            return self.call("moments")
        count = int(np.clip(_SAMPLED_ENTRIES // (blocks * self.rx * self.tx), *_SAMPLED_FRAMES))
        fades = self.some_fades(count, blocks)
        mean, variance = fades.mean(axis=0), fades.var(axis=0)
        # What lies within four standard errors of a mean of 0, or of equal variances, is chance.
        chance, common = 4 / np.sqrt(count), variance.mean()
        if (abs(variance - common) <= chance * common).all():
            variance = np.full_like(variance, common)
        return np.where(abs(mean) > chance * np.sqrt(variance), mean, 0), variance

    def _frame_by_frame(
        self, random: BatchRandomness, method: str, sizes: tuple[int, ...], shape: tuple[int, ...]
    ) -> np.ndarray:
        h = np.empty((len(random), *shape), complex)
        for row, rng in enumerate(random.generators(Purpose.CHANNEL)):
            h[row] = self.numbers(self.call(method, rng, *sizes), "matrices", shape)
        return h
