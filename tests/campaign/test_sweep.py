"""A sweep makes the same links as curves that are written out."""

import pytest

import linksim
from linksim.campaign.plan.campaign_file import read_plan

CODE = {"kind": "dvbs2", "frame": "short"}
FILE = """\
snr_db = 5
[link]
channel = { kind = "rayleigh", tx = 2, rx = 2 }
code = { kind = "dvbs2", frame = "short" }
[[curve]]
name = "a"
sweep = { "channel.tx_correlation" = [0, 0.5], decoder.iterations = [5, 10] }
"""


def written_out(correlation, iterations):
    channel = {"kind": "rayleigh", "tx": 2, "rx": 2, "tx_correlation": correlation}
    decoder = {"kind": "sum-product", "iterations": iterations}
    return linksim.Link(channel=channel, code=CODE, decoder=decoder)


def ids(plan):
    return {curve.name: curve.link_id for curve in plan.curves}


def test_from_a_file_and_from_python(tmp_path):
    links = {
        f"a, tx_correlation={x}, iterations={n}": written_out(x, n)
        for x in (0, 0.5)
        for n in (5, 10)
    }
    expected = ids(read_plan(links, snr_db=5))
    assert len(set(expected.values())) == 4
    (tmp_path / "c.toml").write_text(FILE)
    assert ids(read_plan(tmp_path / "c.toml")) == expected
    sweep = {"channel.tx_correlation": [0, 0.5], "decoder.iterations": [5, 10]}
    named = linksim.Link(channel={"kind": "rayleigh", "tx": 2, "rx": 2}, code=CODE)
    for link in (named, named.replace()):  # the second holds its blocks as objects
        assert ids(read_plan({"a": link}, snr_db=5, sweep=sweep)) == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"channel.tx_correlation"', '"tx_correlation"', "named after its block"),
        ("tx_correlation", "tx_corelation", "did you mean 'tx_correlation'"),
        ("[0, 0.5]", "[0, 1.5]", "curve 'a, tx_correlation=1.5, iterations=5'"),
        ("[0, 0.5]", "[0.5, 0.5]", "given twice"),
        ("[0, 0.5]", "[]", "empty"),
        ("[5, 10]", "{ start = 1, stop = 101, step = 1 }", "it makes 202 curves"),
        ('"short" }', '"short", rate = 1/2 }', 'line 4: a fraction needs quotes: write "1/2"'),
        ("snr_db = 5", "snr_db = 5\ntarget_fer = 0.1", "not both"),
        ("snr_db = 5", "target_fer = 5", "target_fer: each value must be a number"),
        ("snr_db = 5", "snr_db = 5\nstop = { width_db = 1 }", "and none is given"),
        ("snr_db = 5", 'snr_db = 5\nfigure = { y = "thruput" }', "did you mean 'throughput'"),
    ],
)
def test_mistakes(tmp_path, old, new, message):
    (tmp_path / "c.toml").write_text(FILE.replace(old, new))
    with pytest.raises(linksim.InputError) as raised:
        read_plan(tmp_path / "c.toml")
    assert message in str(raised.value)
