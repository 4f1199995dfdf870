"""A link: the chain that takes a frame from data bits to data bits."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from linksim.channels.noise import add_noise_in_place, gaussian_matrices
from linksim.kernels.mixing import mix
from linksim.link.assembly import Assembly
from linksim.link.frame import Frame
from linksim.link.payload import Source
from linksim.support.errors import PluginError, real_number, whole_number
from linksim.support.limits import MAX_SEED, MAX_SNR_DB
from linksim.support.options import settle
from linksim.support.randomness import FrameRandomness, Purpose, canonical_snr


class Link:
    """matcher → encoder → mapper → precoder → channel → detector → decoder → inverse matcher.

    Each block is a name, a dict with "kind" and options, or an object that follows its protocol
    in `linksim.protocols`. An impossible link raises `InputError` here, before any frame.

    Args:
        decoder: The decoding rule of an LDPC code; by default the code's own, "sum-product".
        rate: Data bits per channel use, over all streams. By default the input is uniform and
            the code sets the rate; a lower one is reached by shaping the amplitudes.
        bit_mapper: Fill the codeword level by level in this order, in place of interleaving.

    Attributes:
        rate: The true rate, `data_bits / uses`.
        data_bits: Data bits in every frame.
        uses: Channel uses in every frame.
    """

    rate: float
    data_bits: int
    uses: int
    _parts: Assembly

    def __init__(
        self,
        *,
        channel: Any = "awgn",
        modulation: str = "16qam",
        code: Any = "dvbs2",
        design: Any = "equal",
        detector: Any = "mmse",
        decoder: Any = None,
        matcher: Any = "ccdm",
        rate: float | None = None,
        bit_mapper: Sequence[int] | None = None,
    ) -> None:
        parts = Assembly(
            channel, modulation, code, design, detector, decoder, matcher, rate, bit_mapper
        )
        data_bits, uses = parts.payload.data_bits, parts.payload.mapper.uses
        settle(self, _parts=parts, data_bits=data_bits, uses=uses, rate=data_bits / uses)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a Link cannot be changed; make another: link.replace({name}=...)")

    def __repr__(self) -> str:
        return f"Link({', '.join(f'{k}={v!r}' for k, v in self._parts.arguments.items())})"

    def replace(self, **changes: Any) -> "Link":
        """A link like this one, with some arguments changed."""
        return Link(**self._parts.arguments | changes)

    def frame(self, snr_db: float, index: int = 0, seed: int = 1) -> Frame:
        """Run frame `index` of a campaign with this seed, at `snr_db` = P/(rx·σ²) in dB."""
        snr_db = real_number("snr_db", snr_db, -MAX_SNR_DB, MAX_SNR_DB)
        randomness = FrameRandomness(whole_number("seed", seed, 0, MAX_SEED), snr_db)
        index = whole_number("index", index, 0, MAX_SEED)
        return next(run_frames(self._parts, snr_db, randomness, range(index, index + 1)))


def parts_of(link: Link) -> Assembly:
    """The checked blocks behind a link, for the campaign runner."""
    return link._parts


def run_frames(
    link: Assembly, snr_db: float, randomness: FrameRandomness, indices: range, fading: Any = None
) -> Iterator[Frame]:
    """The frames with these indices. `fading`, if given, draws H in the channel's place."""
    noise_var = 10 ** (-canonical_snr(snr_db) / 10) / link.rx
    for start in range(0, len(indices), link.batch):
        group = indices[start : start + link.batch]
        try:
            sent = [_send(link, noise_var, randomness, index, fading) for index in group]
            _decode(link, sent)
        except PluginError as error:
            if len(group) == 1:
                error.frame = group[0]
                raise
            for index in group:  # find the frame that is to blame
                yield from run_frames(link, snr_db, randomness, range(index, index + 1), fading)
            error.frame = group[0]
            raise
        yield from (frame for frame, _ in sent)


def _send(
    link: Assembly, noise_var: float, randomness: FrameRandomness, index: int, fading: Any
) -> tuple[Frame, Source]:
    """Everything up to the decoder's input."""
    mapper = link.payload.mapper
    h = link.draw_channel(randomness.stream(index, Purpose.CHANNEL), fading)
    precoder, source = link.choose_design(h, noise_var)
    data, message = link.payload.draw(randomness.stream(index, Purpose.DATA), source)
    codeword = link.encode(message)
    x = link.in_blocks(mapper.map(codeword, source.constellation))

    effective = h @ precoder
    signal = mix(effective, x.swapaxes(1, 2))
    noise = randomness.stream(index, Purpose.NOISE)
    if link.has_own_noise:
        y = link.own_noise(signal.swapaxes(1, 2), noise_var, noise)
    else:
        add_noise_in_place(signal, noise_var, noise)
        y = signal.swapaxes(1, 2)

    h_estimate = h
    if link.estimation_error:
        error = gaussian_matrices(randomness.stream(index, Purpose.ESTIMATE), h.shape)
        h_estimate = h + np.sqrt(link.estimation_error) * error
        effective = h_estimate @ precoder
    # The estimate's error acts on a signal of power P = 1, and the receiver counts it as noise.
    seen_var = noise_var + link.estimation_error
    detected = link.detector.detect(y, effective, seen_var, source.constellation)
    llr = mapper.deinterleave(detected.reshape(-1, *detected.shape[2:])[: mapper.uses])
    frame = Frame(
        index, noise_var, h, precoder, source.constellation, data, message, codeword, x, y,
        h_estimate, llr,
    )  # fmt: skip
    return frame, source


def _decode(link: Assembly, sent: list[tuple[Frame, Source]]) -> None:
    """Decode frames together, and count their errors."""
    messages, iterations = link.decode([frame.llr for frame, _ in sent])
    for (frame, source), message, spent in zip(sent, messages, iterations, strict=True):
        frame.decoded_message, frame.iterations = message, int(spent)
        # A plug-in matcher's inverse runs on every frame, so that a broken one shows as errors.
        if link.matcher.trusted and message.tobytes() == frame.message.tobytes():
            frame.decoded_data, frame.bit_errors = frame.data, 0
            continue
        frame.decoded_data, possible = link.payload.recover(message, source)
        frame.bit_errors = max(
            int(np.count_nonzero(frame.decoded_data != frame.data)), 1 - possible
        )
