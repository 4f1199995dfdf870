"""Contract checks for blocks: call one from your tests before you trust a plug-in's curves.

Each takes an object, or a name or table as `Link` does. It returns None, or raises
AssertionError with what is wrong. All use fixed seeds, and every built-in block passes.
"""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import logsumexp

from linksim import kinds
from linksim.channels import Rayleigh
from linksim.channels.noise import gaussian_matrices
from linksim.coding import DVBS2, LDPCCode
from linksim.guard import Guarded
from linksim.link import Link
from linksim.modulation import Constellation
from linksim.shaping import entropy, maxwell_boltzmann
from linksim.support.errors import PluginError

__all__ = [
    "check_channel", "check_code", "check_decoder", "check_design", "check_detector",
    "check_matcher",
]  # fmt: skip

# The factor that would best correct the LLRs. Max-log needs a little; a noise variance that is
# off by two needs more than this.
_CALIBRATED = (0.75, 1.33)
_PMFS = ((0.8, 0.2), (0.5, 0.3, 0.2, 0.0), (0.25,) * 4)


def check_detector(
    detector: Any, modulation: str = "16qam", tx: int = 2, rx: int = 2, calibrated: bool = True
) -> None:
    """Shapes, finite values, the LLR's sign, the use of priors, and calibration.

    `calibrated=False` leaves out the last two, for a detector whose LLRs are only scores.
    """
    rng, uniform = np.random.default_rng(0), Constellation(modulation, tx)
    amplitudes = uniform.amplitude_pmf.shape[1]
    entropies = np.log2(amplitudes) * np.linspace(0.6, 0.85, tx)
    shaped = Constellation(modulation, tx, [maxwell_boltzmann(amplitudes, e) for e in entropies])
    left, _, right = np.linalg.svd(gaussian_matrices(rng, (3, rx, tx)), full_matrices=False)
    h = left * np.linspace(1.2, 0.8, min(rx, tx)) @ right

    with _checking("detector", detector) as block:

        def detect(
            h: np.ndarray, noise_var: float, constellation: Constellation, uses: int
        ) -> tuple[np.ndarray, np.ndarray]:
            """The LLRs of random symbols, and +1 or −1 for each bit 0 or 1 that was sent."""
            labels = [rng.choice(p.size, (len(h), uses), p=p) for p in constellation.probs]
            x = constellation.points[np.arange(tx), np.stack(labels, axis=-1)]
            noise = np.sqrt(noise_var) * gaussian_matrices(rng, (len(h), uses, rx))
            y = (x @ h.swapaxes(1, 2) + noise).astype(np.complex64)
            signs = 1 - 2.0 * constellation.labels[np.stack(labels, axis=-1)]
            return block.detect(y, h.copy(), noise_var, constellation), signs

        llr, signs = detect(h, 0.02 / 2**uniform.bits, uniform, 100)
        agreement = np.mean(llr * signs > 0)
        _require(
            agreement > (0.99 if rx >= tx else 0.5),
            f"with little noise, only {agreement:.0%} of the LLRs of {block} have the sign of "
            "log P(0)/P(1); the bits of a symbol are in the order of constellation.labels",
        )
        for matrices, noise_var in ((h, 1e-30), (h, 1e5), (np.ones_like(h), 1e-3)):
            detect(matrices, noise_var, shaped, 1)
        if not calibrated:
            return

        llr, _ = detect(h, 1e4, shaped, 100)
        exact, max_log = (_prior_llrs(shaped, reduce) for reduce in (logsumexp, np.max))
        seen = llr.mean(axis=(0, 1))
        _require(
            (np.minimum(abs(seen - exact), abs(seen - max_log)) < 0.1 + 0.1 * abs(exact)).all(),
            f"{block} ignores the priors: in pure noise its LLRs are {seen.round(2).tolist()}, "
            f"and constellation.probs give {exact.round(2).tolist()}",
        )
        llr, signs = detect(h, 2 / 2**uniform.bits, shaped, 3000 // uniform.bits)
        factor = minimize_scalar(
            lambda scale: np.logaddexp(0, -scale * llr * signs).mean(), bounds=(0.01, 100)
        ).x
        _require(
            _CALIBRATED[0] < factor < _CALIBRATED[1],
            f"the LLRs of {block} are not calibrated: they fit best when multiplied by "
            f"{factor:.2f}; noise_var is the variance of the complex noise",
        )


def check_code(code: Any) -> None:
    """Shapes, the LLR's sign, `systematic`, and that frames decoded together stay independent."""
    rng = np.random.default_rng(0)
    with _checking("code", code) as block:
        n, k = block.block.n, block.block.k
        messages = rng.integers(0, 2, (3, k), np.uint8)
        words = block.indices(block.call("encode", messages.copy()), "codewords", (3, n))
        if (systematic := getattr(block.block, "systematic", None)) is not None:
            _require(
                np.array_equal(words[:, systematic], messages[:, : len(systematic)]),
                f"{block} does not put the message bits at the positions in 'systematic'",
            )

        def decode(llr: np.ndarray) -> np.ndarray:
            result = block.call("decode", llr.astype(np.float32))
            return block.decoded(result, (len(llr), k))[0]

        signs = 1 - 2.0 * words
        for size in (8, 1e30):
            _require(
                np.array_equal(decode(size * signs), messages),
                f"{block} does not decode clean LLRs of size {size:g}; an LLR is log P(0)/P(1)",
            )
        decode(np.zeros((1, n)))
        noisy = 2 * signs + rng.normal(size=(3, n)) * np.array([[0.5], [2], [4]])
        _require(
            np.array_equal(decode(noisy), np.concatenate([decode(row[None]) for row in noisy])),
            f"what {block} makes of a frame depends on the other frames, or on earlier calls",
        )


def check_decoder(decoder: Any) -> None:
    """The checks of `check_code` on a small LDPC code, and that errors do get corrected."""
    rng = np.random.default_rng(0)
    # An array code: circulants of a prime size, which has no cycles of length four.
    size = 17
    shifts = [[np.roll(np.eye(size), i * j, axis=1) for j in range(8)] for i in range(3)]
    with _checking("decoder", decoder) as block:
        code = LDPCCode(np.block(shifts), decoder=block)
        check_code(code)
        messages = rng.integers(0, 2, (8, code.k), np.uint8)
        llr = 4 * (1 - 2.0 * code.encode(messages))
        llr[np.arange(8), code.systematic[:8]] *= -0.25
        _require(
            np.array_equal(code.decode(llr)[0], messages),
            f"{block} does not correct one unreliable wrong bit",
        )


def check_channel(channel: Any) -> None:
    """Shapes, finite values, and that all randomness comes from the generator passed in."""
    with _checking("channel", channel) as block:
        link = Link(channel=block.block, modulation="qpsk", code={"kind": "none", "n": 480})
        shape = (5, block.block.rx, block.block.tx)
        block.numbers(block.call("draw", np.random.default_rng(0), 5), "matrices", shape)
        first, _, again = (link.frame(10, index) for index in (0, 1, 0))
        _require(
            np.array_equal(first.h, again.h) and np.array_equal(first.y, again.y),
            f"{block} has randomness or state of its own; draw everything from rng",
        )


def check_matcher(matcher: Any, length: int = 1000, pmfs: Any = _PMFS) -> None:
    """That codebooks are invertible, report the pmf that they produce, and follow the request.

    `pmfs` are the amplitude distributions to ask for: by default, of 16-QAM and of 64-QAM.
    """
    rng = np.random.default_rng(0)
    with _checking("matcher", matcher) as block:
        for pmf in pmfs:
            book = _Distrusted("codebook", block.call("codebook", np.array(pmf), length))
            k, counts = book.block.k, np.zeros(len(pmf))
            for bits in rng.integers(0, 2, (20, k), np.uint8):
                matched = book.call("encode", bits.copy())
                amplitudes = book.indices(matched, "amplitudes", (length,), len(pmf))
                _require(
                    np.array_equal(book.call("decode", amplitudes), bits),
                    f"decode() of {book} does not undo encode()",
                )
                counts += np.bincount(amplitudes, minlength=len(pmf))
            stated = book.numbers(book.block.pmf, "a pmf", (len(pmf),))
            _require(
                np.abs(counts / counts.sum() - stated).max() < 3 / np.sqrt(counts.sum()),
                f"{book} states the pmf {stated}, but produces {counts / counts.sum()}",
            )
            _require(
                np.abs(stated - pmf).max() < 0.1 and k <= length * entropy(stated) + 1e-6,
                f"asked for the pmf {pmf}, {block} offers {stated} with k = {k}",
            )
            book.call("decode", rng.integers(0, len(pmf), length, np.uint8))


def check_design(
    design: Any, modulation: str = "16qam", tx: int = 2, rx: int = 2, rate: float | None = None
) -> None:
    """Shapes, exact power, valid pmfs, and the same answer for the same channel, at any SNR.

    A design that shapes is checked at `rate`; by default, 0.7 of the constellation's bits.
    """
    with _checking("design", design) as block:
        if rate is None and getattr(block.block, "shapes", False):
            rate = 0.7 * tx * Constellation(modulation).bits
        link = Link(
            channel=Rayleigh(tx, rx),
            modulation=modulation,
            code=DVBS2("short", "8/9"),
            design=block.block,
            rate=rate,
        )
        first, *_, again = (link.frame(snr_db) for snr_db in (10, -50, 300, 10))
        _require(
            np.array_equal(first.precoder, again.precoder) and np.array_equal(first.x, again.x),
            f"{block} gives different designs for the same channel",
        )


class _Distrusted(Guarded):
    trusted = False


@contextlib.contextmanager
def _checking(role: str, block: Any) -> Iterator[Guarded]:
    try:
        yield _Distrusted(role, kinds.build(role, block))
    except PluginError as error:
        raise AssertionError(str(error)) from None


def _require(holds: Any, complaint: str) -> None:
    if not holds:
        raise AssertionError(complaint)


def _prior_llrs(constellation: Constellation, reduce: Any) -> np.ndarray:
    log_probs, columns = np.log(constellation.probs), constellation.labels.T
    llrs = [
        reduce(log_probs[:, bit == 0], axis=1) - reduce(log_probs[:, bit == 1], axis=1)
        for bit in columns
    ]
    return np.stack(llrs, axis=1)
