"""A quick part of `make validate`, and that it can fail."""

import runpy
from dataclasses import replace

import pytest

import linksim


@pytest.fixture(scope="module")
def validate(repository):
    return runpy.run_path(str(repository / "runs/validation/validate.py"))


@pytest.fixture
def run(validate, tmp_path, no_figures):
    def run(name, **settings):
        path = validate["HERE"] / name
        return validate["run_campaign"](path, tmp_path, None, workers=0, **settings)

    return run


def test_ccdm_sizes_and_ask_snrs(validate):
    rows = [*validate["ccdm_rows"](), *validate["ask_rows"]()]
    assert [row.agrees for row in rows] == [True] * 7


def test_aff3ct_waterfalls_agree_and_shifted_ones_do_not(validate, run):
    results = run("aff3ct_dvbs2.toml", stop={"frame_errors": 30, "max_frames": 800})
    assert [row.agrees for row in validate["waterfall_rows"]("aff3ct", results)] == [True] * 5
    for shift in (-0.15, 0.15):
        moved = linksim.Results(replace(p, ebn0_db=p.ebn0_db + shift) for p in results.points)
        assert validate["report"](validate["waterfall_rows"]("aff3ct", moved)) == 1


def test_nr_waterfalls_agree_and_shifted_ones_do_not(validate):
    link = linksim.Link(
        modulation="16qam",
        code={"kind": "nr", "k": 1024, "n": 2048},
        decoder={"kind": "sum-product", "schedule": "flooding", "iterations": 20},
    )
    curves, stop = {"NR (2048, 1024) 16-QAM": link}, {"frame_errors": 60}
    results = linksim.run(curves, ebn0_db=[3.0, 3.24, 3.49, 3.6], stop=stop, workers=0)
    assert [row.agrees for row in validate["waterfall_rows"]("nr", results)] == [True] * 2
    for shift in (-0.2, 0.2):
        moved = linksim.Results(replace(p, ebn0_db=p.ebn0_db + shift) for p in results.points)
        assert validate["report"](validate["waterfall_rows"]("nr", moved)) == 1


def test_tdl_agrees_with_sionna(validate, run):
    results = run("tdl.toml", stop={"frame_errors": 60, "max_frames": 1000})
    assert [row.agrees for row in validate["waterfall_rows"]("tdl", results)] == [True] * 2


def test_etsi_thresholds(validate, run):
    rows = validate["etsi_rows"](run("etsi.toml", stop={"frame_errors": 2, "max_frames": 4}))
    assert [row.agrees for row in rows] == [True] * 11


def test_a_missing_matrix_is_skipped(run):
    assert run("aff3ct_wimax.toml") == "WIMAX_288_576.alist"
