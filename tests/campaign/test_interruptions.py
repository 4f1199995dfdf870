"""Real processes, signals and clusters. Waits are generous: they guard against hangs only."""

import contextlib
import json
import os
import resource
import signal
import subprocess
import sys
import time
from functools import partial

import psutil
import pytest

import linksim

# Slow only when told, by sleeping, so that a run lasts until it is hit and costs no processor.
PLUGIN = """\
import os, pathlib, time
from linksim.detection import MMSE

class Slow:
    def detect(self, *arguments):
        brake = pathlib.Path(os.environ.get("BRAKE", "none"))
        if brake.exists():
            brake.with_name(f"worker-{os.getpid()}").touch()
            time.sleep(0.05)
        return MMSE().detect(*arguments)
"""
CAMPAIGN = """\
snr_db = [5, 10]
stop = { max_frames = 1500, frame_errors = 1000 }
[link]
channel = { kind = "file", path = "h.csv" }
code = { kind = "none", n = 16 }
detector = "slow.py:Slow"
design = "mercury"
"""


def until(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return value


def write_study(folder):
    for name, text in {"slow.py": PLUGIN, "c.toml": CAMPAIGN, "h.csv": "2,1\n1,2"}.items():
        (folder / name).write_text(text)


@pytest.fixture(scope="module")
def expected(tmp_path_factory, counts):
    write_study(folder := tmp_path_factory.mktemp("undisturbed"))
    return counts(linksim.run(folder / "c.toml", out=folder, workers=0, progress=False))


class Study:
    def __init__(self, folder):
        write_study(folder)
        self.folder, self.brake, self.processes = folder, folder / "brake", []
        self.brake.touch()

    def start(self, *arguments, cwd=None, **options):
        process = subprocess.Popen(
            [sys.executable, "-m", *map(str, arguments)],
            cwd=cwd or self.folder,
            env=os.environ | {"BRAKE": str(self.brake)},
            start_new_session=True,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            **options,
        )
        self.processes.append(process)
        return process

    def run(self, *arguments, **options):
        return self.start("linksim", "run", "c.toml", "--out=out", *arguments, **options)

    def workers(self):
        return [int(path.name.partition("-")[2]) for path in self.folder.glob("worker-*")]

    def frames(self):
        with contextlib.suppress(linksim.InputError):
            return sum(point.frames for point in linksim.load(self.folder / "out").points)

    def resume(self):
        out = self.folder / "out"
        return linksim.run(self.folder / "c.toml", out=out, workers=0, progress=False)


@pytest.fixture
def study(tmp_path, no_figures, expected):
    yield (study := Study(tmp_path))
    for process in study.processes:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def is_gone(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.parametrize("how", ["Ctrl-C", "kill -9"])
def test_a_stopped_run_keeps_its_work_and_leaves_no_orphans(study, how, counts, expected):
    as_background_job = partial(signal.signal, signal.SIGINT, signal.SIG_IGN)
    process = study.run("--workers=2", preexec_fn=as_background_job)
    stored = until(study.frames)
    children = psutil.Process(process.pid).children(recursive=True)
    if how == "Ctrl-C":
        os.killpg(process.pid, signal.SIGINT)
        assert process.communicate(timeout=60)[1].startswith("interrupted; run the same command")
        assert process.returncode == 130
    else:
        process.kill()
    until(lambda: all(map(is_gone, children)))
    assert study.frames() >= stored
    assert counts(study.resume()) == expected


def test_a_killed_worker_is_replaced(study, counts, expected):
    process = study.run("--workers=2")
    os.kill(until(study.workers)[0], signal.SIGKILL)
    study.brake.unlink()
    assert (process.communicate(timeout=120)[1], process.returncode) == ("", 0)
    assert counts(linksim.load(study.folder / "out")) == expected


def test_a_full_disk_gives_a_message_and_a_store_that_opens(study, counts, expected):
    first = linksim.run(
        study.folder / "c.toml", out=study.folder / "out", workers=0, stop={"max_frames": 10}
    )
    size = (study.folder / "out/results.sqlite").stat().st_size
    study.brake.unlink()
    process = study.run(
        "--workers=0", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    )
    error = process.communicate(timeout=120)[1]
    assert (process.returncode, error.count("\n")) == (1, 1)
    assert "is the disk full?" in error
    assert study.frames() >= sum(point.frames for point in first.points)
    assert counts(study.resume()) == expected


def test_a_dask_cluster_survives_a_killed_worker(study, tmp_path_factory, counts, expected):
    pytest.importorskip("distributed")
    elsewhere = tmp_path_factory.mktemp("node")
    contact = elsewhere / "scheduler.json"
    quiet = ("--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0")
    study.start("dask", "scheduler", *quiet, "--port=0", "--scheduler-file", contact, cwd=elsewhere)
    until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
    address = json.loads(contact.read_text())["address"]
    for _ in range(2):
        study.start("dask", "worker", address, *quiet, "--nthreads=1", "--no-nanny", cwd=elsewhere)
    process = study.run("--scheduler", address)
    until(lambda: len(study.workers()) == 2)
    os.kill(study.workers()[0], signal.SIGKILL)
    study.brake.unlink()
    assert (process.communicate(timeout=120)[1], process.returncode) == ("", 0)
    assert counts(linksim.load(study.folder / "out")) == expected
