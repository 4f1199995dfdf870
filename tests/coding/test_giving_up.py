import numpy as np
import pytest

from linksim.coding import DVBS2, NR, SumProduct

from .examples import both_rules, both_schedules, every_layout, example


@both_rules
@pytest.mark.parametrize(
    ("code", "ebn0_db"), [(NR(256, 512), 1.4), (NR(1024, 2048), 0.9), (NR(240, 1200), 0.2)]
)
def test_no_good_frame_is_lost_at_the_waterfall(code, ebn0_db, rule, transmit):
    messages, llr = transmit(code, ebn0_db, frames=300)
    patient, hasty = (
        (code.with_decoder(rule(give_up=give_up)).decode(llr)[0] != messages).any(axis=1)
        for give_up in (False, True)
    )
    assert 10 < patient.sum() < 150 and np.array_equal(patient, hasty)


@both_rules
def test_no_good_frame_is_lost_among_erasures(rule, rng):
    code = NR(2048, 4096)
    messages = rng.integers(0, 2, (60, code.k))
    llr = (30 - 60.0 * code.encode(messages)) * (rng.random((60, code.n)) > 0.46)
    patient, hasty = (
        code.with_decoder(rule(give_up=give_up)).decode_checked(llr) for give_up in (False, True)
    )
    assert 10 < patient[2].sum() < 50 and np.array_equal(patient[2], hasty[2])
    assert hasty[1].sum() < patient[1].sum()


@both_rules
@both_schedules
def test_a_hopeless_frame_ends_early_with_as_many_wrong_bits(rule, schedule, transmit):
    code = DVBS2("short", decoder=rule(schedule, give_up=True))
    messages, llr = transmit(code, -3, frames=2)
    decoded, iterations, accepted = code.decode_checked(llr)
    assert (iterations <= 15).all() and not accepted.any()
    wrong = np.sum(code.with_decoder(rule(schedule)).decode(llr)[0] != messages)
    assert np.sum(decoded != messages) == pytest.approx(wrong, rel=0.02)


@every_layout
@both_rules
def test_giving_up_does_not_depend_on_the_neighbours(name, rule, transmit):
    code = example(name)[0].with_decoder(rule(iterations=30, give_up=True))
    frames = 131 if name == "unstructured" else 4  # so that lanes are refilled
    _, llr = transmit(code, np.linspace(5, -10, frames), frames)
    together = code.decode_checked(llr)
    assert together[2][0] and not together[2][-1] and together[1][-1] < 30
    for index in range(frames):
        for alone, among_others in zip(code.decode_checked(llr[index]), together, strict=True):
            assert np.array_equal(alone, among_others[index])


def test_the_rule_is_that_of_its_description(transmit):
    """Held to ±2, the posteriors' movement has stopped growing and cannot clear their doubt."""
    code = example("unstructured")[0]
    _, llr = transmit(code, np.linspace(-6, 0, 40), 40)
    held = [np.clip(llr, -2, 2)] + [
        np.clip(code.with_decoder(SumProduct(iterations=done)).decode_soft(llr).posterior, -2, 2)
        for done in range(1, 13)
    ]
    change, doubt = abs(np.diff(held, axis=0)), (2 - np.abs(held[1:])).sum(axis=2)
    movement, fall = change.sum(axis=2), np.maximum(-np.diff(doubt, axis=0, prepend=0), 0)
    reach = (movement + 64 * fall) * (12 - np.arange(1, 13)[:, None] + 8)
    hopeless = (np.diff(movement, axis=0, prepend=-1) <= 0) & (reach < doubt - 32)
    expected = np.where(hopeless.any(axis=0), hopeless.argmax(axis=0) + 1, 12)
    spent = code.with_decoder(SumProduct(iterations=12, give_up=True)).decode(llr)[1]
    assert len(set(expected)) > 3 and np.mean(spent == expected) >= 0.85


def test_a_frame_that_was_given_up_is_taken_up_again_with_better_llrs(transmit):
    code = NR(1024, 2048, decoder=SumProduct(give_up=True))
    messages, llr = transmit(code, -4)
    first = code.decode_soft(llr)
    second = code.decode_soft(llr + 2 - 4.0 * code.encode(messages), first.state)
    assert first.iterations < 10 and not first.accepted
    assert second.accepted and np.array_equal(second.messages, messages)


@both_rules
def test_under_1_percent_is_lost_where_a_stream_is_nearly_dead(rule, rng):
    """At a high SNR, these are the frames that fail under fading."""
    code, frames = NR(512, 1024), 2000
    messages = rng.integers(0, 2, (frames, code.k))
    snr = np.where(rng.random((frames, code.n)) < 0.5, 20, rng.uniform(0, 0.1, (frames, 1)))
    llr = rng.normal(4 * snr * (1 - 2.0 * code.encode(messages)), np.sqrt(8 * snr))
    patient, hasty = (
        (code.with_decoder(rule(give_up=give_up)).decode(llr)[0] != messages).any(axis=1).sum()
        for give_up in (False, True)
    )
    assert 500 < patient <= hasty <= 1.01 * patient
