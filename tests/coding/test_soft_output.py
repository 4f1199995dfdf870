from types import SimpleNamespace

import numpy as np
import pytest

from linksim.coding import DVBS2, LDPCCode, MinSum, SumProduct
from linksim.support.errors import InputError, PluginError

from . import plain_decoders as plain
from .examples import both_rules, both_schedules, every_layout, example


def layers_for_sum_product(name):
    code, layers = example(name)
    return plain.dvbs2_layers(code.parity_check, together=32) if name == "dvbs2" else layers


@every_layout
@both_schedules
def test_sum_product_posteriors_follow_the_twin_through_two_passes(name, schedule, transmit, rng):
    code, layers = example(name)[0], layers_for_sum_product(name)
    code = code.with_decoder(SumProduct(schedule, 2))
    _, llr = transmit(code, 0.0, frames=40 if name == "unstructured" else 1)
    messages, state = np.zeros((len(llr), code.parity_check.nnz)), None
    for heard in llr, llr + rng.normal(size=llr.shape):
        soft = code.decode_soft(heard, state)
        twin, spent = plain.sum_product(
            code.parity_check, heard, layers, schedule == "flooding", 2, messages
        )
        state, alike = soft.state, spent == soft.iterations
        assert alike.mean() > 0.9
        assert np.abs(twin - heard).mean() > 0.2
        assert np.abs(soft.posterior - twin)[alike].mean() < 0.02
        assert np.abs(soft.posterior - twin)[alike].max() < 0.2


@pytest.mark.parametrize("name", ["unstructured", "circulants-41", "circulants-131"])
@both_schedules
def test_min_sum_posteriors_equal_the_twin(name, schedule, transmit):
    code, layers = example(name)
    llr = np.rint(4 * transmit(code, np.linspace(0, 4, 70), frames=70)[1]) / 4
    soft = code.with_decoder(MinSum(schedule, 5)).decode_soft(llr)
    quarters, spent = plain.min_sum(code.parity_check, llr, layers, schedule == "flooding", 5)
    assert np.array_equal(soft.posterior, quarters / 4)
    assert np.array_equal(soft.iterations, spent)


@both_schedules
def test_posteriors_on_a_tree_are_the_exact_marginals(schedule, rng):
    matrix = np.array([[1, 1, 1, 0, 0, 0, 0], [0, 0, 1, 1, 1, 0, 0], [0, 0, 0, 0, 1, 1, 1]])
    code = LDPCCode(matrix, punctured=[2], decoder=SumProduct(schedule, 4, early_stop=False))
    words = code.encode(list(np.ndindex(2, 2, 2, 2)))
    llr = rng.normal(0, 2, (50, code.n))
    likelihoods = np.exp(-llr @ words.T)
    exact = np.log((likelihoods @ (1 - words)) / (likelihoods @ words))
    assert np.abs(code.decode_soft(llr).posterior - exact).max() < 0.03


@every_layout
@both_rules
@both_schedules
def test_soft_and_hard_decisions_agree(name, rule, schedule, transmit):
    code = example(name)[0].with_decoder(rule(schedule, 12))
    _, llr = transmit(code, [-1, 2, 6, 20], frames=4)
    messages, spent, accepted = code.decode_checked(llr)
    soft = code.decode_soft(llr)
    bits = (soft.posterior < 0).astype(int)
    assert np.array_equal(code.decode(llr)[0], messages)
    assert np.array_equal(soft.messages, messages)
    assert np.array_equal(bits[:, code.systematic], messages)
    assert np.array_equal(soft.iterations, spent)
    assert np.array_equal(soft.accepted, accepted)
    assert np.array_equal(accepted, ~(code.parity_check @ bits.T % 2).any(axis=0))
    assert accepted.tolist()[::3] == [False, True]
    # The last frame needs no iteration, so not even rounding may pass for extrinsic information.
    assert np.array_equal(soft.posterior[3], np.float32(llr[3]))


@every_layout
@both_rules
@both_schedules
def test_resuming_equals_running_on(name, rule, schedule, transmit):
    code, frames = example(name)[0], 70 if name == "unstructured" else 3
    _, llr = transmit(code, np.linspace(0, 5, frames), frames)
    whole = code.with_decoder(rule(schedule, 6)).decode_soft(llr)
    halves = code.with_decoder(rule(schedule, 3))
    first = halves.decode_soft(llr)
    some, kept = np.arange(frames)[::-2], first.state.copy()
    second = halves.decode_soft(llr[some], first.state[some])
    assert np.array_equal(second.posterior, whole.posterior[some])
    assert np.array_equal(first.iterations[some] + second.iterations, whole.iterations[some])
    halves.decode_soft(llr, first.state)
    assert np.array_equal(first.state, kept)


@both_rules
def test_an_erased_frame_is_not_accepted(rule):
    code = example("unstructured")[0].with_decoder(rule())
    llr = np.outer([0, 5], np.ones(code.n))
    assert code.decode_checked(llr)[2].tolist() == [False, True]
    assert code.decode_soft(llr).accepted.tolist() == [False, True]


def test_the_outer_code_gives_the_verdict(rng):
    code = DVBS2("short", bch=True, decoder=MinSum(iterations=1))
    message = rng.integers(0, 2, code.k)
    llr = np.tile(np.where(code.encode(message), -30.0, 30.0), (2, 1))
    llr[0, -2000:] *= -1  # parity bits only
    llr[1, ::3] *= -1
    soft = code.decode_soft(llr)
    assert soft.accepted.tolist() == [True, False]
    assert np.array_equal(soft.messages[0], message)


def test_a_foreign_state_is_refused():
    code = example("unstructured")[0]
    state = code.decode_soft(np.ones((2, code.n))).state
    for other, frames in (code, 3), (code.with_decoder(MinSum()), 2):
        with pytest.raises(InputError, match="state must be"):
            other.decode_soft(np.ones((frames, code.n)), state)


def test_a_subclass_is_not_bypassed_by_inherited_soft_output():
    class Own(SumProduct):
        def decode(self, llr, graph):
            return super().decode(llr / 2, graph)

    code = example("unstructured")[0].with_decoder(Own())
    assert not code.can_decode_soft
    with pytest.raises(InputError, match="Own gives no soft output"):
        code.decode_soft(np.ones(code.n))


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda llr: llr, r"must return \(LLRs, iterations\)"),
        (lambda llr: (llr < 0, [1]), "signed real numbers"),
        (lambda llr: (llr * np.nan, [1]), "signed real numbers"),
    ],
)
def test_faulty_soft_output_is_reported(answer, message):
    decoder = SimpleNamespace(decode=SumProduct().decode, decode_soft=lambda llr, _: answer(llr))
    code = example("unstructured")[0].with_decoder(decoder)
    with pytest.raises(PluginError, match=message):
        code.decode_soft(np.ones(code.n))
