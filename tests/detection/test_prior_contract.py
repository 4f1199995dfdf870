"""`check_detector` on priors and batches: the built-ins pass, and the usual mistakes do not."""

import numpy as np
import pytest
from scipy.special import softmax

from linksim.detection import MAP, MMSE, MMSEPIC
from linksim.detection.kinds import DETECTORS
from linksim.testing import check_detector

from . import plain_detectors as plain


@pytest.mark.parametrize("kind", DETECTORS)
@pytest.mark.parametrize(
    ("modulation", "tx", "rx"),
    [("8psk", 2, 2), (["64qam", "qpsk"], 2, 2), (["16apsk", "off", "bpsk"], 3, 2)],
)
def test_built_in_detectors_on_any_constellation(kind, modulation, tx, rx):
    check_detector(kind, modulation, tx, rx)


class Iterating:
    def __init__(self, method):
        self.detect, self.detect_with_priors = MAP().detect, method


def right(*call):
    return MAP().detect_with_priors(*call)


def symbol_priors(y, h, noise_var, constellation):
    return MAP().detect(y, 0 * h, 1.0, constellation)


def leaking(y, h, noise_var, constellation, priors):
    """It moves the samples toward the soft symbols, so a bit's prior returns as evidence."""
    weights = softmax(plain.symbol_log_priors(y, constellation, priors), axis=-1)
    soft = (weights * constellation.points).sum(axis=-1)
    return right(y + 0.4 * soft @ h.swapaxes(1, 2), h, noise_var, constellation, priors)


@pytest.mark.parametrize(
    ("method", "complaint"),
    [
        (lambda *call: right(*call) + call[4], "counts the bit priors twice"),
        (lambda *call: right(*call[:4], 2 * call[4]), "counts the bit priors twice"),
        (lambda *call: right(*call) - call[4], "not extrinsic ones"),
        (lambda *call: right(*call[:4], -call[4]), "wrong sign"),
        (lambda *call: right(*call) + symbol_priors(*call[:4]), r"probs\) twice"),
        (lambda *call: right(*call) - symbol_priors(*call[:4]), "drops the symbols' priors"),
        (lambda *call: right(*call[:4], 0.5 * call[4]), "each prior once"),
        (lambda y, h, noise_var, *rest: right(y, h, noise_var / 2, *rest), "not calibrated"),
        (lambda *call: np.where(abs(call[4]) > 20, np.nan, right(*call)), "NaN"),
        (leaking, "a part of the bit priors twice"),
    ],
)
def test_a_miscounted_prior_is_caught(method, complaint):
    with pytest.raises(AssertionError, match=complaint):
        check_detector(Iterating(method))


@pytest.mark.parametrize("twin", [plain.mmse_pic, plain.ep])
def test_plain_detectors_that_count_once_pass(twin):
    check_detector(Iterating(lambda y, h, noise_var, *rest: twin(y, h, noise_var + 1e-6, *rest)))


def test_scores_may_be_scaled_but_not_count_a_prior_twice():
    check_detector(Iterating(lambda *call: 0.5 * right(*call)), calibrated=False)
    with pytest.raises(AssertionError, match="twice"):
        check_detector(Iterating(lambda *call: right(*call) + call[4]), calibrated=False)


def test_symbol_priors_counted_twice_without_bit_priors():
    class Twice:
        def detect(self, *call):
            return MMSE().detect(*call) + symbol_priors(*call)

    with pytest.raises(AssertionError, match="counts twice the priors"):
        check_detector(Twice())


def test_a_batched_detector_must_keep_blocks_apart():
    class Pooling:
        def detect(self, y, h, noise_var, constellation):
            return MMSE().detect(y, h, noise_var * (1 + np.std(y) / 100), constellation)

    check_detector(Pooling(), calibrated=False)
    Pooling.batched = True
    with pytest.raises(AssertionError, match="other blocks"):
        check_detector(Pooling(), calibrated=False)


def test_an_unknown_feedback_is_caught():
    detector = Iterating(MMSEPIC().detect_with_priors)
    detector.feedback = "app"
    with pytest.raises(AssertionError, match="feedback"):
        check_detector(detector)
