"""The stages of a link, and the way of a batch of frames through them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from linksim.kernels.batch_randomness import BatchRandomness
from linksim.link.codeword import Codeword, Words
from linksim.link.decoding import Decision, Decoding, Detection
from linksim.link.grid import Grid
from linksim.link.precoding import Choice, Precoding
from linksim.link.propagation import Arrival, Fade, Propagation
from linksim.link.receiver import Receiver, Reception
from linksim.link.settings import Settings
from linksim.link.transmitter import Signal, Transmitter
from linksim.modulation.mapper import Symbols
from linksim.plugins.adapters.channel import ChannelAdapter
from linksim.plugins.adapters.design import DesignAdapter
from linksim.plugins.adapters.detector import DetectorAdapter
from linksim.plugins.guard import Guarded
from linksim.protocols import DesignGoal


@dataclass(frozen=True, eq=False)
class Chain:
    """The stages of a link, which `build` makes. The properties are short cuts for campaigns.

    Attributes:
        settings: What it was built from, with names and tables made into blocks.
        code: The code of one transmission, fitted to the link.
        estimator: That of the settings, or the default; None without pilots.
        sounds: Whether the design goes by the receiver's own estimate of H.
        batch: The frames that run together.
    """

    settings: Settings
    code: Guarded
    grid: Grid
    codeword: Codeword
    precoding: Precoding
    transmitter: Transmitter
    propagation: Propagation
    receiver: Receiver
    decoding: Decoding
    estimator: Any
    sounds: bool
    batch: int = 1

    @property
    def arguments(self) -> dict[str, Any]:
        return dict(vars(self.settings))

    @property
    def channel(self) -> ChannelAdapter:
        return self.propagation.channel

    @property
    def design(self) -> DesignAdapter:
        return self.precoding.design

    @property
    def detector(self) -> DetectorAdapter:
        return self.decoding.detector

    @property
    def goal(self) -> DesignGoal:
        return self.design.goal

    @property
    def tx(self) -> int:
        return self.channel.tx

    @property
    def rx(self) -> int:
        return self.channel.rx

    @property
    def streams(self) -> int:
        return self.goal.constellation.streams

    @property
    def blocks(self) -> int:
        return self.grid.blocks

    @property
    def block_uses(self) -> int:
        return self.grid.block_uses

    @property
    def uses(self) -> int:
        """The channel uses of one transmission, pilots included."""
        return self.grid.uses

    @property
    def transmissions(self) -> int:
        return self.codeword.harq.transmissions

    @property
    def data_bits(self) -> int:
        return self.codeword.scheme.data_bits

    @property
    def symbols(self) -> int:
        """The data symbols of one transmission."""
        return self.grid.data_uses * int(self.goal.constellation.active.sum())

    @property
    def rate(self) -> float:
        """The true data bits per channel use."""
        return self.data_bits / self.uses


class Transmission(NamedTuple):
    """One transmission of the frames `rows` of a batch."""

    rows: np.ndarray
    fade: Fade
    choice: Choice
    symbols: Symbols
    signal: Signal
    arrival: Arrival
    reception: Reception
    detection: Detection
    decision: Decision


class Batch(NamedTuple):
    """Every array on the way of some frames."""

    indices: np.ndarray
    noise_var: float
    words: Words
    transmissions: list[Transmission]


def simulate(chain: Chain, random: BatchRandomness, noise_var: float) -> Batch:
    """Send each frame until the receiver accepts it, or the transmissions end."""
    fading, noise = chain.propagation.fading(random), chain.receiver.detector_noise(noise_var)
    rows, inputs = np.arange(len(random)), None
    done: list[Transmission] = []
    buffer: list[Detection] = []
    for number in range(chain.transmissions):
        now, fade = random.in_transmission(number, rows), fading(number, rows)

        choice = chain.precoding.choose(now, _reported(chain, now, fade, noise_var), noise, inputs)
        if number == 0:
            words = chain.codeword.encode(now, choice.inputs)
        codewords = words.codewords[rows] if number else words.codewords
        symbols = chain.codeword.modulate(codewords, choice.inputs, number)
        signal = chain.transmitter.send(now, symbols.values, choice.precoders)
        arrival = chain.propagation.carry(now, signal, fade.h, noise_var)
        reception = chain.receiver.receive(now, arrival, choice.precoders, noise_var)
        buffer = chain.decoding.detect(buffer, reception.observation, choice.inputs, noise)
        decision = chain.decoding.decode(buffer, choice.inputs, noise)

        stages = fade, choice, symbols, signal, arrival, reception
        done.append(Transmission(rows, *stages, buffer[-1], decision))
        if number + 1 == chain.transmissions or decision.accepted.all():
            break
        failed = np.flatnonzero(~decision.accepted)
        rows, inputs, buffer = rows[failed], choice.inputs[failed], [d.of(failed) for d in buffer]
    return Batch(random.indices, noise_var, words, done)


def _reported(chain: Chain, random: BatchRandomness, fade: Fade, noise_var: float) -> np.ndarray:
    """The H that the design goes by.

    Without a delay, the receiver measures it with the frame's own pilots and their own noise.
    """
    if not chain.sounds:
        return fade.earlier
    random = random if fade.earlier is fade.h else random.earlier()
    signal = chain.transmitter.sound(random)
    arrival = chain.propagation.carry(random, signal, fade.earlier, noise_var)
    *_, csi = chain.receiver.measure(random, arrival, signal.precoders, noise_var)
    assert csi.h is not None
    return csi.h
