"""A link, as it is to users."""

import inspect
import warnings
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from linksim.kernels.batch_randomness import BatchRandomness
from linksim.link.binary_awgn import NOISE_VARS, count_binary_awgn, is_binary_awgn
from linksim.link.build import build
from linksim.link.cautions import cautions
from linksim.link.chain import Batch, Chain, simulate
from linksim.link.counting import FrameCounts, counts_of
from linksim.link.csi import EstimatedCSI
from linksim.link.frame import Frame, TrainingData, frames_of, training_pairs
from linksim.link.settings import Settings, settings_from
from linksim.results.axes import point_snr_db
from linksim.support.errors import InputError, LinkWarning, PluginError, whole_number
from linksim.support.limits import MAX_SEED
from linksim.support.options import settle
from linksim.support.randomness import FrameRandomness, canonical_snr

_MAX_TRAINING_SAMPLES = 1 << 28
Result = TypeVar("Result")


class Link:
    """matcher → encoder → mapper → precoder → channel → estimator → detector → decoder.

    Each block is a name, a dict with "kind" and options, or an object that follows its protocol
    in `linksim.protocols`. An impossible link raises `InputError` here, before any frame.

    Keyword Args:
        channel: By default "awgn".
        modulation: One for all streams, or a list with one for each. By default "16qam", or that
            of the code's MCS.
        code: By default "dvbs2".
        design: How the precoder and the input distribution are chosen; by default "equal".
        detector: By default "mmse".
        decoder: By default the code's own.
        matcher: The distribution matcher of a shaped link; by default "ccdm".
        rate: Data bits per channel use, over all streams. By default the input is uniform and
            the code sets the rate; a lower one is reached by shaping the amplitudes.
        bit_mapper: Fill the codeword level by level in this order, in place of interleaving.
        streams: From 1 to the transmit antennas, which is the default.
        passes: The most rounds of detector and decoder that a frame gets; by default 1.
        harq: A table such as `{"transmissions": 4, "combining": "chase"}`, or the combining alone.
        pilots: A table such as `{"kind": "block", "uses": 16}`. Without it the receiver is told H.
        estimator: With pilots, by default "lmmse".
        tx_impairments: A list of impairments, applied in order to what the antennas send.
        rx_impairments: Likewise, applied to what they receive, noise included.

    Attributes:
        rate: The true rate of one transmission, `data_bits / uses`.
        data_bits: Data bits in every frame.
        uses: Channel uses in every transmission of a frame, pilots included.

    >>> link = Link(channel={"kind": "rayleigh", "tx": 4, "rx": 1}, streams=1, modulation="qpsk")
    >>> link.rate, link.data_bits, link.uses
    (1.0, 32400, 32400)
    """

    rate: float
    data_bits: int
    uses: int
    _chain: Chain
    _given: dict[str, Any]
    _cautions: frozenset[str] | None = None

    def __init__(self, **arguments: Any) -> None:
        chain = build(settings_from(arguments))
        settle(self, _given=_copied(vars(Settings(**arguments))), _chain=chain)
        settle(self, data_bits=chain.data_bits, uses=chain.uses, rate=chain.rate)

    __init__.__signature__ = inspect.signature(Settings.__init__)  # type: ignore[attr-defined]

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a Link cannot be changed; make another: link.replace({name}=...)")

    def __repr__(self) -> str:
        shown = self._chain.arguments | {"modulation": self._chain.goal.constellation.modulation}
        return f"Link({', '.join(f'{k}={v!r}' for k, v in shown.items() if v is not None)})"

    @property
    def feedback_bits(self) -> int:
        """The bits that the receiver sends back for each transmission; 0 without `feedback`."""
        return self._chain.design.feedback_bits

    @property
    def codebook(self) -> Any:
        """The `linksim.design.FeedbackCodebook` in use, trained if need be; or None."""
        design = self._chain.design
        return design.call("codebook_for", design.goal) if design.feeds_back else None

    def replace(self, **changes: Any) -> "Link":
        """A link like this one, with some arguments changed."""
        link = Link(**self._chain.arguments | changes)  # the same blocks, with no file read again
        settle(link, _given=self._given | _copied(changes))
        return link

    def frame(
        self,
        snr_db: float | None = None,
        index: int = 0,
        seed: int = 1,
        *,
        rx_snr_db: float | None = None,
    ) -> Frame:
        """Run frame `index` of a campaign with this seed.

        Give either `snr_db` = P/(rx·σ²) or `rx_snr_db` = P/σ², in dB.
        """
        snr_db = point_snr_db(snr_db, rx_snr_db, self._chain.rx)
        randomness = FrameRandomness(whole_number("seed", seed, 0, MAX_SEED), snr_db)
        index = whole_number("index", index, 0, MAX_SEED)
        found = cautions(self._chain, snr_db, with_trials=self._cautions is None)
        said = self._cautions or frozenset()
        settle(self, _cautions=said.union(found))
        for caution in found:
            if caution not in said:
                warnings.warn(caution, LinkWarning, stacklevel=2)
        return next(run_frames(self._chain, snr_db, randomness, range(index, index + 1)))

    def training_data(
        self,
        snr_db: float | None = None,
        frames: int = 100,
        seed: int = 1,
        *,
        rx_snr_db: float | None = None,
    ) -> TrainingData:
        """What an estimator gets and what it should return, on frames that no campaign uses."""
        chain, csi = self._chain, self._chain.receiver.csi
        if not isinstance(csi, EstimatedCSI):
            raise InputError('training data needs pilots, and an estimator other than "perfect"')
        snr_db = point_snr_db(snr_db, rx_snr_db, self._chain.rx)
        randomness = FrameRandomness(whole_number("seed", seed, 0, MAX_SEED), snr_db, "training")
        samples = chain.blocks * chain.rx * (chain.block_uses + 2 * chain.tx)
        indices = range(whole_number("frames", frames, 1, max(_MAX_TRAINING_SAMPLES // samples, 1)))
        noise_var = noise_variance(chain, snr_db)
        pilots = csi.pilots_at(noise_var)
        pairs = [training_pairs(b, pilots) for b in batches(chain, snr_db, randomness, indices)]
        y, h = map(np.concatenate, zip(*pairs, strict=True))
        return TrainingData(y, h, pilots, noise_var)


def chain_of(link: Link) -> Chain:
    """The stages behind a link, for the campaign runner."""
    return link._chain


def given_arguments(link: Link) -> dict[str, Any]:
    """The arguments as the user gave them: names and tables are not yet blocks."""
    return _copied(link._given)


def _copied(value: Any) -> Any:
    """A copy of nested tables and lists, which shares the objects in them."""
    if type(value) is list:
        return list(map(_copied, value))
    return {key: _copied(item) for key, item in value.items()} if type(value) is dict else value


def noise_variance(chain: Chain, snr_db: float) -> float:
    """σ² at each receive antenna, for the power P = 1."""
    return 10 ** (-canonical_snr(snr_db) / 10) / chain.rx


def count_frames(
    chain: Chain, snr_db: float, randomness: FrameRandomness, indices: range, sampler: Any = None
) -> Iterator[FrameCounts]:
    """The counts of these frames, batch by batch. A `sampler` draws H in the channel's place."""
    is_usual = sampler is None and NOISE_VARS[0] <= noise_variance(chain, snr_db) <= NOISE_VARS[1]
    run = count_binary_awgn if is_usual and is_binary_awgn(chain) else _count
    return _in_batches(run, chain, snr_db, randomness, indices, sampler)


def run_frames(
    chain: Chain, snr_db: float, randomness: FrameRandomness, indices: range, sampler: Any = None
) -> Iterator[Frame]:
    """Like `count_frames`, but frame by frame and with every array."""
    for batch in batches(chain, snr_db, randomness, indices, sampler):
        yield from frames_of(chain, batch)


def batches(
    chain: Chain, snr_db: float, randomness: FrameRandomness, indices: range, sampler: Any = None
) -> Iterator[Batch]:
    """Like `count_frames`, with all that the stages made."""
    return _in_batches(simulate, chain, snr_db, randomness, indices, sampler)


def _count(chain: Chain, random: BatchRandomness, noise_var: float) -> FrameCounts:
    return counts_of(chain, simulate(chain, random, noise_var))


def _in_batches(
    run: Callable[[Chain, BatchRandomness, float], Result],
    chain: Chain,
    snr_db: float,
    randomness: FrameRandomness,
    indices: range,
    sampler: Any,
) -> Iterator[Result]:
    noise_var = noise_variance(chain, snr_db)
    for start in range(0, len(indices), chain.batch):
        group = indices[start : start + chain.batch]
        numbers = np.arange(len(group), dtype=np.uint64) * group.step + group.start
        try:
            yield run(chain, BatchRandomness(randomness, numbers, sampler), noise_var)
        except PluginError as error:
            if len(group) > 1:  # find the frame that is to blame
                for index in group:
                    one = range(index, index + 1)
                    yield from _in_batches(run, chain, snr_db, randomness, one, sampler)
            error.frame = group[0]
            raise
