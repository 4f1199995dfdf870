"""A link with an unchanged id has unchanged frames, or new counts would join unlike old ones."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest

golden = runpy.run_path(str(Path(__file__).with_name("links.py")))
RECORDED = json.loads(golden["RECORD"].read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", golden["LINKS"])
def test_frames_change_only_with_a_new_revision(name):
    then, now = RECORDED[name], golden["observe"](name)
    assert now["id"] == then["id"], "if a new revision is meant, run tests/golden/links.py"
    solved = name in golden["SOLVED"]
    for key in ("data",) if solved else golden["EXACT"]:
        assert now[key] == then[key], key
    for key in ("h", "precoder") if solved else golden["ROUNDED"]:
        assert now[key] == pytest.approx(then[key], rel=2e-3, abs=2e-3), key
    # A decoder that fails amplifies rounding, so it is held to which frames fail.
    assert np.array_equal(np.sign(now["bit_errors"]), np.sign(then["bit_errors"]))
    if golden["LINKS"][name][1].get("code") == golden["UNCODED"]:
        assert now["bit_errors"] == pytest.approx(then["bit_errors"], abs=1)


def test_a_sketch_tells_another_order_from_rounding():
    values = np.random.default_rng(0).normal(size=16200)
    same = pytest.approx(golden["sketch"](values), rel=2e-3, abs=2e-3)
    assert golden["sketch"](values.astype(np.float32)) == same
    assert golden["sketch"](np.roll(values, 1)) != same
