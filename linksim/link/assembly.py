"""Puts the blocks of a link together, checks that they fit, and checks what each returns."""

from typing import Any

import numpy as np

from linksim.channels.options import checked_coherence, checked_estimation_error
from linksim.link.payload import Source, plan_payload
from linksim.modulation import Constellation
from linksim.plugins import kinds
from linksim.plugins.guard import Guarded, for_other_blocks
from linksim.protocols import DesignGoal
from linksim.support.errors import InputError, PluginError, real_number, whole_number
from linksim.support.limits import MAX_ANTENNAS

MAX_CODE_LENGTH = 1 << 20
# Entries of H, G and y in one frame, and code bits decoded at once: these bound a worker's memory.
_MAX_ENTRIES = 1 << 23
_MAX_BATCH_BITS = 1 << 22


class Assembly:
    """The blocks of a `Link`, whose arguments it takes."""

    def __init__(
        self,
        channel: Any,
        modulation: Any,
        code: Any,
        design: Any,
        detector: Any,
        decoder: Any,
        matcher: Any,
        rate: Any,
        bit_mapper: Any,
    ) -> None:
        self.channel = Guarded("channel", kinds.build("channel", channel))
        self.design = Guarded("design", kinds.build("design", design))
        self.detector = Guarded("detector", kinds.build("detector", detector))
        self.matcher = Guarded("matcher", kinds.build("matcher", matcher))
        decoder = None if decoder is None else kinds.build("decoder", decoder)
        bare_code = code = kinds.build("code", code)
        if decoder is not None and hasattr(code, "with_decoder"):
            code = code.with_decoder(for_other_blocks("decoder", decoder))
        self.code = Guarded("code", code)
        n = whole_number("code: n", code.n, 1, MAX_CODE_LENGTH)
        whole_number("code: k", code.k, 1, MAX_CODE_LENGTH)
        batch = whole_number("code: batch", getattr(code, "batch", 1), 1, 2**31)
        self.batch = min(batch, _MAX_BATCH_BITS // n)

        channel = self.channel.block
        self.tx = whole_number("channel: tx", channel.tx, 1, MAX_ANTENNAS)
        self.rx = whole_number("channel: rx", channel.rx, 1, MAX_ANTENNAS)
        self.estimation_error = checked_estimation_error(getattr(channel, "estimation_error", 0))
        self.has_own_noise = hasattr(channel, "add_noise")

        uniform = Constellation(modulation, self.tx)
        rate = None if rate is None else real_number("rate", rate, 1e-6, 1e3)
        shapes = bool(getattr(self.design.block, "shapes", False))
        self.payload = plan_payload(code, uniform, bit_mapper, self.matcher, rate, shapes)
        uses = self.payload.mapper.uses
        coherence = checked_coherence(getattr(channel, "coherence", "frame"))
        self.block_uses = uses if isinstance(coherence, str) else min(coherence, uses)
        self.blocks = -(-uses // self.block_uses)
        entries = self.blocks * max(self.rx, self.tx) ** 2 + uses * self.rx
        if entries > _MAX_ENTRIES:
            raise InputError(
                f"a frame would hold {entries} channel entries and samples, over the limit of "
                f"{_MAX_ENTRIES}; use a longer coherence, a shorter code or fewer antennas"
            )
        self.batch = min(self.batch, _MAX_ENTRIES // entries)

        self.goal = DesignGoal(
            self.payload.constellation,
            for_other_blocks("detector", self.detector.block),
            self.payload.data_bits / uses,
            self.payload.entropy,
        )
        self.detector.check(self.rx, self.goal.constellation)
        self.design.check(self.rx, self.goal)
        self.arguments = {
            "channel": channel,
            "modulation": uniform.modulation,
            "code": bare_code,
            "design": self.design.block,
            "detector": self.detector.block,
            "decoder": decoder,
            "matcher": self.matcher.block,
            "rate": rate,
            "bit_mapper": None if bit_mapper is None else [int(level) for level in bit_mapper],
        }

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Assembly, tuple(self.arguments.values())

    def settings(self) -> dict[str, Any]:
        """What decides the link's counts, in one form however the arguments were spelled."""
        settings = self.arguments | {"code": self.code.block, "rate": self.goal.rate}
        del settings["decoder"]
        if self.payload.entropy is None:
            del settings["matcher"]
        return settings

    def draw_channel(self, rng: np.random.Generator, fading: Any = None) -> np.ndarray:
        """One frame's matrices (blocks, rx, tx), from the channel or else from `fading`."""
        h = fading.draw(rng) if fading else self.channel.call("draw", rng, self.blocks)
        return self.channel.numbers(h, "matrices", (self.blocks, self.rx, self.tx)).astype(complex)

    def choose_design(self, h: np.ndarray, noise_var: float) -> tuple[np.ndarray, Source]:
        """The precoders (blocks, tx, tx), held to the power constraint, and the source."""
        design, shape = self.design, self.goal.constellation.amplitude_pmf.shape
        chosen = design.call("design", h.copy(), noise_var, self.goal)
        precoder, pmf = design.pair(chosen, "precoders, pmfs")
        precoder = design.numbers(precoder, "precoders", (self.blocks, self.tx, self.tx))
        power = np.vecdot(*[precoder.reshape(self.blocks, -1)] * 2).real
        if abs((worst := power[abs(power - 1).argmax()]) - 1) > 1e-5:
            raise PluginError(f"{design} returned trace(G Gʰ) = {worst:.6g}; it must be 1")
        return precoder, self.payload.source(design.numbers(pmf, "pmfs", shape), design)

    def encode(self, message: np.ndarray) -> np.ndarray:
        """A message (k,) as a codeword (n,)."""
        words = self.code.call("encode", message[None].copy())
        return self.code.indices(words, "codewords", (1, self.code.block.n))[0]

    def decode(self, frames: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Each frame's LLRs (n,) as messages (frames, k) and iterations (frames,)."""
        # A plug-in gets a copy, which it is free to overwrite.
        llr = frames[0][None] if len(frames) == 1 and self.code.trusted else np.stack(frames)
        return self.code.decoded(self.code.call("decode", llr), (len(llr), self.code.block.k))

    def in_blocks(self, symbols: np.ndarray) -> np.ndarray:
        """(uses, streams) as (blocks, uses, streams); repeats fill a last, shorter block."""
        spare = self.blocks * self.block_uses - len(symbols)
        if spare:
            symbols = np.concatenate([symbols, symbols[:spare]])
        return symbols.reshape(self.blocks, self.block_uses, self.tx)

    def own_noise(self, signal: np.ndarray, noise_var: float, rng: np.random.Generator) -> Any:
        """The channel's own `add_noise` on (blocks, uses, rx)."""
        noisy = self.channel.call("add_noise", signal, noise_var, rng)
        return self.channel.numbers(noisy, "samples", signal.shape)
