"""The contract of `detect_with_priors`: each kind of prior is counted exactly once."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp

from linksim.support.limits import MAX_LLR
from linksim.testing.contract import require
from linksim.testing.detector_trials import CALIBRATED, Trials, prior_llrs, resembles

# The fitted weight of a prior that is counted once is 1, with a standard deviation of about 0.025.
_PRIOR_WEIGHT = (0.87, 1.15)


def check_priors(trials: Trials, calibrated: bool) -> None:
    """Finite values with sure priors, and the weight of the priors with and without a signal."""
    feedback = getattr(trials.block.block, "feedback", "extrinsic")
    require(
        feedback in ("extrinsic", "posterior"),
        f'the feedback of {trials.block} must be "extrinsic" or "posterior", not {feedback!r}',
    )
    for h, noise_var in trials.extremes:
        sent = trials.send(noise_var, 1, h)
        for sure in (MAX_LLR / 2, -MAX_LLR / 2):
            trials.detect(sent, sure * sent.signs * trials.shaped.carries)
    _check_in_pure_noise(trials, calibrated)
    if calibrated:
        _check_with_signal(trials)


def _check_in_pure_noise(trials: Trials, calibrated: bool) -> None:
    """Without a signal, the right LLRs follow from the two kinds of priors alone."""
    shaped, sent = trials.shaped, trials.send(1e4, 100)
    carries = shaped.carries
    priors = trials.rng.choice([-2.0, -1.5, 1.5, 2.0], carries.shape) * carries
    seen = trials.detect(sent, np.broadcast_to(priors, sent.signs.shape)).mean(axis=(0, 1))[carries]

    def fits(bit_weight: int, symbol_weight: int) -> bool:
        weighted = bit_weight * priors
        joint = [prior_llrs(shaped, way, weighted, symbol_weight) for way in (logsumexp, np.max)]
        apart = [
            prior_llrs(shaped, way, None, symbol_weight) + weighted for way in (logsumexp, np.max)
        ]
        return resembles(seen, *(llr[carries] for llr in joint + apart))

    if fits(1, 1) or (not calibrated and fits(1, 0)):
        return
    faults = {
        (2, 1): "counts the bit priors twice",
        (1, 2): "counts the symbols' priors (constellation.probs) twice",
        (1, 0): "drops the symbols' priors (constellation.probs)",
        (0, 1): "leaves the bit priors out; it must return a-posteriori LLRs, not extrinsic ones",
        (-1, 1): "takes the bit priors with the wrong sign; they are log P(0)/P(1)",
    }
    fault = next((text for weights, text in faults.items() if fits(*weights)), None)
    require(
        fault is None and not calibrated,  # scores may be scaled in any way
        f"detect_with_priors of {trials.block} {fault or 'does not count each prior once'}: in "
        f"pure noise, the bit priors {priors[carries].tolist()} should give the LLRs "
        f"{prior_llrs(shaped, logsumexp, priors)[carries].round(2).tolist()}, not "
        f"{seen.astype(float).round(2).tolist()}",
    )


def _check_with_signal(trials: Trials) -> None:
    """The best guess of a bit must be its prior plus its extrinsic LLR, each with weight 1.

    This finds a prior that comes back through the signal path, such as through a soft symbol that
    is added to its own estimate.
    """
    shaped = trials.shaped
    sent = trials.send(6 / 2**shaped.bits, 6000 // shaped.bits)
    priors = trials.honest_priors(sent)
    both = np.stack([priors, trials.detect(sent, priors) - priors]) * sent.signs
    both = both[..., shaped.carries].reshape(2, -1)
    of_prior, of_extrinsic = minimize(lambda w: np.logaddexp(0, -w @ both).mean(), [1.0, 1.0]).x
    require(
        _PRIOR_WEIGHT[0] < of_prior < _PRIOR_WEIGHT[1],
        f"detect_with_priors of {trials.block} counts "
        f"{'a part of the bit priors twice' if of_prior < 1 else 'only a part of the bit priors'}: "
        "its output less the priors still depends on each bit's own prior, whose best weight is "
        f"{of_prior:.2f} in place of 1",
    )
    require(
        CALIBRATED[0] < of_extrinsic < CALIBRATED[1],
        f"the extrinsic LLRs from detect_with_priors of {trials.block} are not calibrated: they "
        f"fit best when multiplied by {of_extrinsic:.2f}",
    )
