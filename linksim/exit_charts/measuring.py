"""Measures the transfer curves by simulation. The points of a curve share their random numbers."""

import numpy as np
from numpy.typing import ArrayLike

from linksim.exit_charts.chart import Curve
from linksim.exit_charts.information import gaussian_llrs, information_in
from linksim.link.chain import Batch, Chain
from linksim.link.decoding import MAX_PRIOR
from linksim.link.link import Link, batches, chain_of
from linksim.plugins import kinds
from linksim.support.errors import InputError, real_number, whole_number
from linksim.support.limits import MAX_SEED, MAX_SNR_DB
from linksim.support.randomness import FrameRandomness

_MAX_BITS = 1 << 22


def detector_curve(
    link: Link, snr_db: float, prior: ArrayLike | None = None, bits: int = 100_000, seed: int = 1
) -> Curve:
    """What the link's detector tells the decoder, against what the decoder has told it.

    The frames are those of `link.frame`, with the link's channel, design and shaping. The curve is
    a mean over their fades. A detector that takes no priors has a level curve.

    Args:
        prior: The a-priori information of each point, from 0 to 1; by default 11 even steps.
        bits: Each point takes as many frames as hold this many code bits.

    >>> link = Link(modulation="bpsk", code={"kind": "none", "n": 10000}, detector="map")
    >>> detector_curve(link, snr_db=-2.82, prior=[0, 1]).extrinsic.round(1).tolist()
    [0.5, 0.5]
    """
    parts, levels, rng = _single_pass(link), _levels(prior, 11), _generator(seed)
    snr_db = real_number("snr_db", snr_db, -MAX_SNR_DB, MAX_SNR_DB)
    frames = batches(parts, snr_db, FrameRandomness(seed, snr_db), range(_frames(parts, bits)))
    found = [
        _detect(parts, batch, row, levels, rng)
        for batch in frames
        for row in range(len(batch.indices))
    ]
    extrinsic = [information_in(np.concatenate(point)) for point in zip(*found, strict=True)]
    label = f"{_name(parts.detector.block)}, {snr_db:g} dB"
    return Curve(levels, np.array(extrinsic), label)


def decoder_curve(
    link: Link, prior: ArrayLike | None = None, bits: int = 100_000, seed: int = 1
) -> Curve:
    """What the link's decoder tells the detector, against the information in its input.

    A frame that is decoded counts as fully known, since the decoder and the passes stop there.
    The arguments are those of `detector_curve`; by default `prior` has 41 even steps.

    >>> link = Link(code={"kind": "nr", "k": 500, "n": 1000})
    >>> decoder_curve(link, prior=[0, 0.7], bits=5000).extrinsic.round(2).tolist()
    [0.0, 1.0]
    """
    parts, levels, rng = _single_pass(link), _levels(prior, 41), _generator(seed)
    coder, code = parts.codeword.code, parts.code
    if coder.k >= coder.n:
        raise InputError(f"{code} has no parity bits, so it gives no extrinsic information")
    if not coder.has_soft_output:
        raise InputError(
            f"an EXIT curve needs soft output, but {code} or its decoder has no decode_soft of "
            "its own"
        )
    messages = rng.integers(0, 2, (_frames(parts, bits), coder.k), np.uint8)
    signs = 1 - 2 * coder.encode(messages).astype(np.float32)
    normals = rng.standard_normal(signs.shape, np.float32)

    def extrinsic(level: float) -> float:
        llr = gaussian_llrs(signs, normals, level)
        soft = coder.decode_soft(llr, None)
        failed = ~(soft.accepted & (soft.messages == messages).all(axis=1))
        if not failed.any():
            return 1.0
        return 1 - failed.mean() * (1 - information_in(((soft.posterior - llr) * signs)[failed]))

    label = f"decoder of the ({coder.n}, {coder.k}) code"
    return Curve(levels, np.array([extrinsic(level) for level in levels]), label)


def _detect(
    link: Chain, batch: Batch, row: int, levels: np.ndarray, rng: np.random.Generator
) -> list[np.ndarray]:
    """For each level, the extrinsic LLRs of the frame's label bits times their signs."""
    sent, detector = batch.transmissions[0], link.detector
    constellation, observed = sent.choice.inputs.at(row).constellation, sent.reception.observation
    x = link.grid.split(sent.symbols.values[row, None])[0].swapaxes(1, 2)
    signs = np.sign(constellation.demap(x, 0.0)) * constellation.carries
    normals = rng.standard_normal(signs.shape, np.float32) * constellation.carries

    def signed_extrinsic(level: float) -> np.ndarray:
        y, h = observed.y[row].swapaxes(1, 2).copy(), observed.effective[row].copy()
        seen = y, h, link.receiver.detector_noise(batch.noise_var), constellation
        if level == 0 or not detector.takes_priors:
            llr = detector.detect(*seen)
        else:
            priors = gaussian_llrs(signs, normals, level).clip(-MAX_PRIOR, MAX_PRIOR)
            llr = detector.detect_with_priors(*seen, priors.copy()) - priors
        return (llr * signs)[..., constellation.carries].ravel()

    return [signed_extrinsic(level) for level in levels]


def _single_pass(link: Link) -> Chain:
    if not isinstance(link, Link):
        raise InputError(
            f"an EXIT curve is measured on a Link, such as Link(detector=..., code=...), not on "
            f"{link!r:.80}"
        )
    parts = chain_of(link)
    is_single = parts.decoding.passes == parts.transmissions == 1
    return parts if is_single else chain_of(link.replace(passes=1, harq=None))


def _levels(prior: ArrayLike | None, default_count: int) -> np.ndarray:
    if prior is None:
        return np.linspace(0, 1, default_count)
    try:
        levels = np.array(prior, float, ndmin=1)
    except (TypeError, ValueError):
        levels = np.empty(0)
    if levels.ndim != 1 or not levels.size or not ((levels >= 0) & (levels <= 1)).all():
        raise InputError(f"prior must be a list of numbers from 0 to 1, not {prior!r:.80}")
    return np.unique(levels)


def _frames(link: Chain, bits: int) -> int:
    return -(-whole_number("bits", bits, 1, _MAX_BITS) // link.codeword.code.n)


def _generator(seed: int) -> np.random.Generator:
    return np.random.default_rng(whole_number("seed", seed, 0, MAX_SEED))


def _name(detector: object) -> str:
    names = (name for name, kind in kinds.BUILT_IN["detector"].items() if kind is type(detector))
    return next(names, type(detector).__name__)
