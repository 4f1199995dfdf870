"""A campaign file is checked whole, and read as people save it."""

import pytest

from linksim.campaign.plan.campaign_file import read_plan

CLEAN = """\
# Größe: 2×2
snr_db = { start = 0, stop = 0.3, step = 0.1 }
stop = { frame_errors = 100, max_frames = 10000 }

[link]
channel = { kind = "rayleigh", tx = 2, rx = 2 }
modulation = "16qam"
code = { kind = "dvbs2", frame = "short", rate = "1/2" }
detector = "mmse"

[[curve]]
name = "a"

[[curve]]
name = "b"
code = { kind = "dvbs2", rate = "2/3" }
rate = 4.0
"""


def summary(tmp_path, contents):
    (tmp_path / "c.toml").write_bytes(contents)
    plan = read_plan(tmp_path / "c.toml")
    return plan.seed, plan.stop, [(c.name, c.link_id, c.snrs_db) for c in plan.curves]


@pytest.mark.parametrize(
    "contents",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("16qam", "16-QAM")
        .replace("mmse", "MMSE")
        .replace("dvbs2", "DVB-S2")
        .encode(),
        CLEAN.replace('"1/2"', "0.5").replace("4.0", "4").replace("10000", "1e4").encode(),
        CLEAN.replace('"mmse"', '{ kind = "mmse" }\ndecoder = "sum-product"').encode(),
        CLEAN.replace("{ start = 0, stop = 0.3, step = 0.1 }", "[0.3, 0, 0.2, 0.1]").encode(),
    ],
)
def test_other_spellings_give_the_same_plan(tmp_path, contents):
    assert summary(tmp_path, contents) == summary(tmp_path, CLEAN.encode())


def test_a_curves_key_replaces_the_whole_key_and_ebn0_uses_the_true_rate(tmp_path):
    (tmp_path / "c.toml").write_text(CLEAN.replace("snr_db", "ebn0_db"), "utf-8")
    short, normal = read_plan(tmp_path / "c.toml").curves
    assert normal.link.code.block.n == 64800
    assert normal.snrs_db[0] == pytest.approx(3.0103, abs=1e-4)
    assert 10 ** (short.snrs_db[0] / 10) == pytest.approx(8 * 4 / 9 / 2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("detector =", "detecter =", "[link]: unknown key 'detecter'; did you mean 'detector'?"),
        ('"rayleigh"', '"raleigh"', "did you mean 'rayleigh'?"),
        ("frame_errors", "frame_error", "stop: unknown key 'frame_error'; did you mean"),
        ("rate = 4.0", "rate = 7.0", "curve 'b': rate = 7 is impossible"),
        ("rate = 4.0", "rate = 7.0", "from 1.3333 to 5.33"),
        ("rate = 4.0", "rate = nan", "rate must be a number"),
        ('"2/3"', '"1/3"', "rate = 4 is impossible"),
        ('"2/3"', '"7/8"', "7/8"),
        ('name = "b"', 'name = "a"', "duplicate curve name 'a'"),
        ('name = "b"', 'name = "\\u001b[2J"', "control character"),
        ("step = 0.1", "step = 0", "step must be above 0"),
        ("step = 0.1", "step = 1e-9", "the limit is 1000"),
        ("start = 0", "start = inf", "start must be a number"),
        ("tx = 2", "tx = 100000", "tx must be a whole number from 1 to 64"),
        ("max_frames = 10000", "max_frames = 0", "max_frames must be a whole number"),
        ("snr_db = {", "ebn0_db = 1\nsnr_db = {", "not both"),
        ("rate = 4.0", "rate = 4.0\nseed = 2", "belongs at the top"),
        ("[link]", "[link", "line 5"),
        ('"mmse"', '"missing.py:Mine"', "missing.py: cannot read the file"),
        ('"mmse"', '"no.such_module:Mine"', "no module 'no.such_module'"),
    ],
)
def test_a_mistake_gets_one_message_before_any_work(linksim_command, tmp_path, old, new, message):
    (tmp_path / "c.toml").write_text(CLEAN.replace(old, new), "utf-8")
    status, out, error = linksim_command("run", "c.toml")
    assert (status, out) == (2, "")
    assert error.startswith("error: c.toml: ")
    assert message in error
    assert error.count("\n") == 1
    assert not (tmp_path / "results").exists()


def test_every_campaign_in_the_repository_is_sound(repository):
    paths = [*repository.glob("runs/*.toml"), *repository.glob("linksim/templates/*.toml")]
    assert len(paths) > 5
    assert all(read_plan(path).curves for path in paths)


def test_the_curves_of_fig5_carry_four_bits(repository):
    curves = read_plan(repository / "runs/fig5.toml").curves
    assert [curve.link.goal.rate for curve in curves] == [4] * 6
