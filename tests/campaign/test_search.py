"""The search for a target FER, against closed forms."""

import csv
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy.integrate import quad
from scipy.special import ndtr, ndtri

import linksim
from linksim.campaign.search.steps import Start, next_steps
from linksim.results.counts import Counts
from linksim.results.crossing import fit, guarded, last_bracket
from linksim.results.points import CurveInfo
from linksim.results.thresholds import threshold_of

QUIET = {"workers": 0, "progress": False}
STUDY = """\
target_fer = 0.1
stop = { width_db = 0.3 }
[link]
modulation = "bpsk"
code = { kind = "none", n = 8 }
[[curve]]
name = "bpsk"
sweep = { "code.n" = [4, 16, 64] }
"""


def uncoded(n=16, **more):
    return linksim.Link(modulation="bpsk", code={"kind": "none", "n": n}, **more)


def true_snr_db(fer, n=16):
    """Of n BPSK symbols in AWGN."""
    return 10 * math.log10(ndtri(1 - (1 - fer) ** (1 / n)) ** 2 / 2)


def agrees(threshold, truth, width_db):
    """Within 1.5 half widths, which a right search misses about once in 500 seeds."""
    half_width = (threshold.snr_high - threshold.snr_low) / 2
    return half_width <= width_db + 1e-6 and abs(threshold.snr_db - truth) <= 1.5 * half_width


@pytest.mark.parametrize("gain_db", [-40, 0, 130])
def test_it_finds_its_own_range_and_spends_its_frames_there(gain_db):
    channel = {"kind": "constant", "matrix": [[10 ** (-gain_db / 20)]]}
    results = linksim.run(uncoded(channel=channel), target_fer=0.01, **QUIET)
    truth = true_snr_db(0.01) + gain_db
    assert agrees(results.threshold("link"), truth, 0.1)
    frames = np.array([point.frames for point in results.points])
    close = np.array([abs(point.snr_db - truth) < 1 for point in results.points])
    assert frames[close].sum() > 0.75 * frames.sum()
    assert results.snr_at("link", 0.01) == results.thresholds[0].snr_db


def test_it_uses_importance_sampling_on_a_fading_channel():
    link = uncoded(channel="rayleigh")
    results = linksim.run(link, target_fer=1e-5, stop={"width_db": 1}, **QUIET)
    # At a high SNR, the density of the received SNR is flat wherever frames fail.
    area = quad(lambda snr: 1 - ndtr(math.sqrt(2 * snr)) ** 16, 0, 50)[0]
    assert agrees(results.thresholds[0], 10 * math.log10(area / 1e-5), 1)
    assert sum(point.frames + point.pilot_frames for point in results.points) < 10_000
    assert results.thresholds[0].floor_bound > 1e-5
    point = results.points[-1]
    index = results.failed_frames("link", point.snr_db)[0]
    assert linksim.replay(link, snr_db=point.snr_db, frame=index, sampling="importance").bit_errors


@pytest.mark.parametrize(
    "curve",
    [
        lambda snr_db: -math.expm1(-0.10536 * 10 ** (-snr_db / 10)),
        lambda snr_db: ndtr(ndtri(0.1) - snr_db / 0.03),
    ],
    ids=["fading", "waterfall"],
)
def test_the_interval_holds_the_truth(curve):
    """Binomial draws on a curve that passes FER 0.1 at `shift`. benchmarks/search.py runs links."""
    rng, held = np.random.default_rng(0), 0
    for shift in rng.uniform(0, 5, 20):
        points, counts = {}, Counts.of([])
        while steps := next_steps(counts, 0.1, 0.3, Start(0)):
            for step in steps:
                errors, frames = points.get(step.snr_db, (0, 0))
                failed = rng.random(step.frames - frames) < curve(step.snr_db - shift)
                used = failed[: np.searchsorted(failed.cumsum(), step.errors - errors) + 1]
                points[step.snr_db] = errors + used.sum(), frames + used.size
            counts = Counts(*np.array([(x, *points[x]) for x in sorted(points)], float).T)
        bracket = last_bracket(counts, 0.1)
        crossing = guarded(counts, 0.1, bracket, fit(counts, 0.1, bracket), 0.3)
        assert crossing.half_width <= 0.3
        held += crossing.low <= shift <= crossing.high
    assert held >= 17


def test_several_targets_share_one_curve():
    results = linksim.run(uncoded(), target_fer=[0.01, 0.5], stop={"width_db": 0.3}, **QUIET)
    assert [each.target_fer for each in results.thresholds] == [0.5, 0.01]
    assert all(agrees(each, true_snr_db(each.target_fer), 0.3) for each in results.thresholds)
    with pytest.raises(linksim.InputError, match="say at which FER"):
        results.threshold("link")


def test_one_answer_on_any_workers_and_after_an_interruption(
    tmp_path, monkeypatch, counts, no_figures
):
    from linksim.campaign.workers import pools

    def search(**more):
        return linksim.run(uncoded(), target_fer=0.01, progress=False, **more)

    expected, run_task, calls = search(workers=0), pools.run_task, iter(range(14))
    assert counts(search(workers=2)) == counts(expected)

    def interrupted(*task):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return run_task(*task)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(pools, "run_task", interrupted)
        search(workers=0, out=tmp_path)
    assert "the search ended" in linksim.load(tmp_path).thresholds[0].note
    assert counts(search(workers=0, out=tmp_path)) == counts(expected)
    monkeypatch.delattr(pools, "run_task")
    assert search(workers=0, out=tmp_path).thresholds == expected.thresholds
    assert linksim.load(tmp_path).thresholds == expected.thresholds


@pytest.mark.parametrize(
    ("channel", "reason"),
    [
        ({"kind": "rayleigh", "estimation_error": 0.5}, "an error floor lies above the target"),
        ({"kind": "constant", "matrix": [[1, 0], [0, 0]]}, "every frame fails"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*streams are lost")
def test_a_target_out_of_reach_gets_its_reason(channel, reason):
    with pytest.warns(linksim.LinkWarning, match=reason):
        results = linksim.run(
            uncoded(128, channel=channel), target_fer=0.01, sampling="plain", **QUIET
        )
    assert results.thresholds[0].snr_db is None
    assert sum(point.frames for point in results.points) < 5000
    ax = results.plot(Figure().add_subplot(), y="threshold")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["target not reached"]
    assert reason in results.threshold("link", fer=0.02).note
    assert results.plot(Figure().add_subplot()).get_xlim()[1] < 70
    assert max(results.plot(Figure().add_subplot(), xlim=(0, 300)).lines[0].get_xdata()) > 200


def test_a_weighted_search_that_ends_early_states_the_fer_and_not_its_biased_counts():
    point = linksim.Point(
        "a", 20, 20, 1, 107, 50, 0, 0.011, 0.008, 0.015, 0, 1, 1, "", "importance", 0
    )
    note = threshold_of([point], 1e-3, CurveInfo(target_fers=(1e-3,))).note
    assert note.endswith("at 20 dB, the FER is between 0.008 and 0.015")


def test_a_searched_curve_is_read_at_another_fer_from_all_nearby_counts():
    """The FER is 10^-SNR, but a probe of 40 frames has had two errors."""
    counts = [(1, 10**4, 1000), (1.9, 40, 2), (2, 10**5, 1000)]
    points = [
        linksim.Point("a", snr, snr, 1, n, errors, 0, errors / n, 0, 1, 0, 1, 1, "", "plain", 0)
        for snr, n, errors in counts
    ]
    found = threshold_of(points, 10**-1.5, CurveInfo(target_fers=(0.1, 0.01)))
    assert found.snr_db == pytest.approx(1.5, abs=0.05)


def test_a_limit_on_frames_is_kept_and_reported():
    with pytest.warns(linksim.LinkWarning, match="before it reached ±0.1 dB"):
        results = linksim.run(uncoded(), target_fer=0.01, stop={"max_frames": 5000}, **QUIET)
    assert sum(point.frames for point in results.points) == 5000
    assert results.thresholds[0].snr_low < true_snr_db(0.01) < results.thresholds[0].snr_high


def test_a_study_from_a_file(linksim_command, tmp_path):
    (tmp_path / "s.toml").write_text(STUDY)
    status, out, _ = linksim_command("run", "s.toml", "--workers=0", "--out=o")
    assert (status, out.count("SNR for FER 0.1: ")) == (0, 3)
    with (tmp_path / "o/thresholds.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0])[:6] == ["curve", "target_fer", "snr_db", "snr_low", "snr_high", "code.n"]
    results = linksim.load("o")
    for row, threshold, n in zip(rows, results.thresholds, (4, 16, 64), strict=True):
        assert (row["code.n"], float(row["snr_db"])) == (str(n), threshold.snr_db)
        assert agrees(threshold, true_snr_db(0.1, n), 0.3)

    line = results.plot(Figure().add_subplot(), y="threshold").lines[0]
    assert line.get_xydata().tolist() == [[x.swept["code.n"], x.snr_db] for x in results.thresholds]
    assert (tmp_path / "o/thresholds.png").exists()
    gain = results.gain("bpsk, n=4", over="bpsk, n=64")
    assert gain.low < true_snr_db(0.1, 64) - true_snr_db(0.1, 4) < gain.high < gain.low + 0.9


def test_the_thresholds_of_an_earlier_campaign_do_not_stay(tmp_path, no_figures):
    linksim.run(uncoded(), target_fer=0.5, stop={"width_db": 1}, out=tmp_path, **QUIET)
    assert (tmp_path / "thresholds.csv").exists()
    assert linksim.run(uncoded(), snr_db=0, out=tmp_path, **QUIET).thresholds == []
    assert not (tmp_path / "thresholds.csv").exists()


def test_a_grid_gives_thresholds_and_gains_with_intervals():
    qpsk = linksim.Link(modulation="qpsk", code={"kind": "none", "n": 16})
    links, stop = {"bpsk": uncoded(), "qpsk": qpsk}, {"frame_errors": 400}
    results = linksim.run(links, snr_db=range(3, 11), stop=stop | {"max_frames": 5000}, **QUIET)
    assert agrees(results.threshold("bpsk", 0.1), true_snr_db(0.1), 0.25)
    for x, truth in (("snr_db", 10 * math.log10(2)), ("ebn0_db", 0)):
        gain = results.gain("bpsk", over="qpsk", fer=0.1, x=x)
        assert gain.low < truth < gain.high < gain.low + 0.6
    missing = results.gain("bpsk", over="qpsk", fer=1e-3)
    assert missing.db is None
    assert "qpsk: every point is above this FER" in str(missing)
    assert str(linksim.Gain(1.6719, 1.2656, 2.6693)) == "1.67 dB (1.27 to 2.67)"
    assert "add lower SNRs" in results.threshold("bpsk", 0.9).note


@given(
    st.lists(st.tuples(st.floats(0, 1), st.sampled_from([1, 20, 10**6])), min_size=1, max_size=5),
    st.sampled_from([1, 0.5, 0.05, 1e-9]),
    st.booleans(),
)
def test_any_counts_give_an_ordered_interval_or_a_reason(shares, fer, searched):
    points = []
    for snr_db, (share, frames) in enumerate(shares):
        errors = round(share**3 * frames)
        rates = errors / frames, 0, 1, 0
        points.append(
            linksim.Point("a", snr_db, snr_db, 1, frames, errors, 0, *rates, 1, 1, "", "plain", 0)
        )
    info = CurveInfo(target_fers=(fer,), width_db=0.1) if searched and fer < 1 else CurveInfo()
    found = threshold_of(points, fer, info)
    assert found.note if found.snr_db is None else found.snr_low <= found.snr_db <= found.snr_high
