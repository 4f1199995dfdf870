"""A link has one id on every machine, so its counts resume and merge there."""

import os
import subprocess
import sys

import numpy as np

import linksim
from linksim.campaign.plan.campaign_file import read_plan

SHORT = {"kind": "dvbs2", "frame": "short", "rate": "3/4"}


def ids(file):
    """Of links whose blocks compute floats when they are made."""
    matrix = [[0.3 + 1.7j, -1.1], [0.9j, 0.7 - 0.2j]]
    fading = {"kind": "rician", "k_factor": 3, "tx": 2, "rx": 2, "tx_correlation": 0.7}
    variants = [
        {"channel": {"kind": "file", "path": str(file), "normalize": True}},
        {"channel": {"kind": "file", "path": str(file), "normalize": "entries"}},
        {"channel": {"kind": "constant", "matrix": matrix, "normalize": True}},
        {"channel": fading | {"line_of_sight": matrix}},
        {"modulation": {"kind": "16apsk", "ratio": 2.7}},
        {"modulation": {"kind": "points", "points": [*matrix[0], *matrix[1]]}},
        {"code": SHORT, "rate": 2.3},
    ]
    links = (linksim.Link(**{"code": {"kind": "none", "n": 96}} | each) for each in variants)
    return [read_plan(link, snr_db=0).curves[0].link_id for link in links]


def test_ids_do_not_depend_on_threads_or_vector_instructions(tmp_path):
    file = tmp_path / "h.npy"
    np.save(file, np.random.default_rng(0).normal(size=(20_000, 2, 4)).view(complex))
    extensions = np.show_config("dicts")["SIMD Extensions"].get("found", [])
    older_cpu = {
        "OPENBLAS_NUM_THREADS": "2",
        "OPENBLAS_CORETYPE": "Nehalem",
        "NPY_DISABLE_CPU_FEATURES": " ".join(extensions),
        "PYTHONHASHSEED": "1",
    }
    there = subprocess.check_output([sys.executable, __file__, file], env=os.environ | older_cpu)
    assert there.decode().split() == ids(file)


if __name__ == "__main__":
    print(*ids(sys.argv[1]))
