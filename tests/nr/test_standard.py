"""The NR code against other people's software.

The vectors are the output of srsRAN Project, each matched by at least one of Sionna 2.2.0,
py3gpp 0.6.0, Maunder's MATLAB models and NeoRadium.
"""

import csv
import hashlib
from pathlib import Path

import numpy as np

from linksim.coding import MCS, NR, NRTransport, transport_block_size


def vectors(name):
    with (Path(__file__).parent / "vectors" / name).open() as file:
        return [
            {key: int(text) if text.isdigit() else text for key, text in row.items()}
            for row in csv.DictReader(file)
        ]


def digest_of_word(code):
    stream = hashlib.shake_128(b"linksim").digest(-(-code.k // 8))
    word = code.encode(np.unpackbits(np.frombuffer(stream, np.uint8), count=code.k))
    return hashlib.sha256(np.packbits(word)).hexdigest()


def test_every_lifting_size_of_both_graphs():
    rows = vectors("ldpc_lifting_vectors.csv")
    assert len(rows) == 2 * 51
    for row in rows:
        code = NR(row["K"], row["N"], base_graph=row["base_graph"], lifting=row["Z"])
        assert digest_of_word(code) == row["sha256"], row


def test_transport_blocks():
    rows = vectors("ldpc_vectors.csv")
    assert len(rows) == 51
    for row in rows:
        code = NRTransport(
            k=row["A"], n=row["G"], target_rate=float(row["rate_x1024"]) / 1024,
            bits=row["Qm"], layers=row["layers"], rv=row["rv"],
        )  # fmt: skip
        assert digest_of_word(code) == row["sha256"], row
        assert f"base graph {row['base_graph']}, Z = {row['Z']}," in code.description
        assert f"with {row['filler_bits']} filler bits" in code.description


def test_transport_block_sizes():
    rows = vectors("tbs_vectors.csv")
    assert len(rows) == 300
    for row in rows:
        mcs = MCS(row["mcs_table"], row["mcs_index"])
        assert (mcs.bits, mcs.rate * 1024) == (row["Qm"], float(row["rate_x1024"]))
        resources = {
            "prbs": row["n_prb"], "symbols": row["n_symbols"], "layers": row["layers"],
            "dmrs": row["dmrs_re_per_prb"], "overhead": row["overhead_re_per_prb"],
        }  # fmt: skip
        assert transport_block_size(mcs, **resources) == row["tbs"], row
        assert NRTransport(mcs=mcs, **resources).k == row["tbs"], row
