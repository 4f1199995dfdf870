"""Wherever a detector's gain comes from, a change from 1 to −1 turns its FER from 0 to 1."""

import importlib
import os
import pickle
import shutil
import subprocess
import sys
import sysconfig

import numba
import numpy as np
import pytest

import linksim
from linksim import InputError, Link, LinksimError
from linksim.campaign.plan.campaign_file import read_plan
from linksim.campaign.workers.packing import pack
from linksim.design.links.node_store import NodeStore, forget_designs
from linksim.design.rates.inputs import Inputs
from linksim.design.rates.objective import Objective
from linksim.design.solvers.pair import PairProblem
from linksim.detection import MMSE
from linksim.support.errors import LinkWarning

CONSTANT, FUNCTION = "GAIN = {:2}\n", "def gain():\n    return {:2}\n"
READ = "float(Path({}).read_text())"

# The file that changes, its text, and the plug-in. Both versions of a file have the same size.
SOURCES = {
    "a helper's constant": (
        "helper.py", CONSTANT, dict(heading="from helper import GAIN", gain="GAIN"),
    ),
    "a helper's function": (
        "helper.py", FUNCTION, dict(heading="import helper", gain="helper.gain()"),
    ),
    "a folder without __init__.py": (
        "mylib/helpers.py", CONSTANT,
        dict(heading="import mylib.helpers", gain="mylib.helpers.GAIN"),
    ),
    "a submodule under a computed name": (
        "mylib/helpers.py", CONSTANT,
        dict(heading="import mylib.helpers", gain="getattr(mylib, 'HELPERS'.lower()).GAIN"),
    ),
    "the helper of a module": (
        "helper.py", CONSTANT,
        dict(heading="from helper import GAIN", gain="GAIN", kind="mine:Mine"),
    ),
    "a package's late import": (
        # Python's own loader notices an edit within the second only by the file's size.
        "mylib/late.py", "GAIN = {}\n",
        dict(
            members="def gain(self):\n    from .late import GAIN\n    return GAIN\n",
            gain="self.gain()", file="mylib/mine.py", kind="mylib.mine:Mine",
        ),
    ),
    "path, on first use": (
        "gain.txt", "{:2}",
        dict(
            heading="import functools",
            members="@functools.cached_property\ndef gain(self):\n"
            f"    return {READ.format('self.path')}\n",
            gain="self.gain", options=', path = "gain.txt"',
        ),
    ),
    "a folder as path": (
        "model/gain", "{:2}",
        dict(gain=READ.format("self.path, 'gain'"), options=', path = "model"'),
    ),
    "a file beside the code": (
        "gain.txt", "{:2}", dict(gain=READ.format("Path(__file__).parent / 'gain.txt'")),
    ),
    "a file in a folder beside the code": (
        "data/v1/gain.txt", "{:2}",
        dict(gain=READ.format("Path(__file__).parent / 'data' / 'v1' / 'gain.txt'")),
    ),
    "a file after the code's folder in an f-string": (
        "data/gain.txt", "{:2}",
        dict(gain=READ.format("f'{Path(__file__).parent}/data/gain.txt'")),
    ),
    "a file in a folder that is an attribute": (
        "data/gain.txt", "{:2}",
        dict(
            heading="from os.path import dirname, join", members="folder = 'data'\n",
            gain=READ.format("join(dirname(__file__), self.folder, 'gain.txt')"),
        ),
    ),
    "path kept as bytes": (
        "gain.txt", "{:2}",
        dict(
            heading="import os", options=', path = "gain.txt"',
            members="def __init__(self, path):\n    self.name = os.fsencode(path)\n",
            gain=READ.format("os.fsdecode(self.name)"),
        ),
    ),
    "path as the stem of a file": (
        "gain.txt", "{:2}", dict(gain=READ.format("self.path + '.txt'"), options=', path = "gain"'),
    ),
    "a folder as path, under another name and beside a log": (
        "model/gain", "{:2}",
        dict(
            members="def __init__(self, path):\n    self.model = Path(path)\n"
            "def log(self):\n    Path('log.txt').write_text('')\n",
            gain=READ.format("self.model, 'GAIN'.lower()"), options=', path = "model"',
        ),
    ),
    "a file that is also written": (
        "gain.txt", "{:2}",
        dict(
            members="def train(self):\n    Path(self.path).write_text('1')\n",
            gain=READ.format("self.path"), options=', path = "gain.txt"',
        ),
    ),
    "a dataclass's factory": (
        "helper.py",
        "import dataclasses as d\n@d.dataclass\nclass Set:\n"
        "    gain: int = d.field(default_factory=lambda: {:2})\n",
        dict(heading="from helper import Set", gain="Set().gain"),
    ),
    "an annotated field of a class with a protocol as its base": (
        "helper.py",
        "from linksim.protocols import Detector\nclass Inner(Detector):\n    gain: float = {:2}\n",
        dict(heading="from helper import Inner", gain="Inner().gain"),
    ),
    "one of two lambdas on a line": (
        "helper.py", "gain = [None, lambda: 1, lambda: -1][{:2}]\n",
        dict(heading="from helper import gain", gain="gain()"),
    ),
    "a wrapper named after a library's function": (
        "helper.py", "import functools, math\ngain = functools.wraps(math.cos)(lambda: {:2})\n",
        dict(heading="from helper import gain", gain="gain()"),
    ),
}  # fmt: skip


@pytest.mark.parametrize("source", SOURCES)
def test_a_changed_gain_is_noticed_within_one_process(study, source):
    file, text, plugin = SOURCES[source]
    study.plugin(**plugin)
    found, ids = [], []
    for gain in (1, -1, 1):
        study.write(file, text.format(gain))
        found.append(study.fer())
        ids.append(study.id())
    assert found == [0, 1, 0]
    assert ids[0] == ids[2]


def test_a_file_that_a_helper_reads_when_it_is_imported(study):
    study.plugin("GAIN", "from helper import GAIN")
    reading = READ.format("Path(__file__).with_name('gain.txt')")
    study.write("helper.py", f"from pathlib import Path\nGAIN = {reading}\n")
    for gain, fer in ((1, 0), (-1, 1)):
        study.write("gain.txt", str(gain))
        assert study.fer() == fer


@pytest.mark.parametrize("helper", ["helper", "mylib.helper"])
def test_each_study_has_its_own_helper(make_study, helper):
    links = {}
    for name, gain in (("first", 1), ("second", -1)):
        study = make_study(name).plugin(f"{helper}.gain()", f"import {helper}")
        study.write(helper.replace(".", "/") + ".py", FUNCTION.format(gain))
        detector = f"{study.folder}/mine.py:Mine"
        links[name] = Link(detector=detector, code={"kind": "none", "n": 32})
    results = linksim.run(links, snr_db=40, stop={"max_frames": 4}, workers=0, progress=False)
    assert [point.fer for point in results.points] == [0, 1]
    with pytest.raises(InputError, match="No module named"):
        make_study("third").plugin(heading=f"import {helper}").fer()


def test_a_helper_that_the_user_imported(study, monkeypatch):
    study.plugin("helper.GAIN", "import helper").write("helper.py", CONSTANT.format(1))
    monkeypatch.syspath_prepend(study.folder)
    link = Link(detector=importlib.import_module("mine").Mine(), code={"kind": "none", "n": 32})
    assert study.fer() == 0
    sys.modules["helper"].GAIN = -1
    assert study.fer() == 1
    study.write("helper.py", "GAIN = 2.0\n")
    with pytest.warns(LinkWarning, match=r"helper\.py has changed since it was imported"):
        linksim.run(link, snr_db=40, stop={"max_frames": 1}, workers=0, progress=False)
    assert study.fer() == 0


def test_a_helper_and_its_functions_share_their_globals_in_a_worker(study):
    study.write("helper.py", "GAIN = 1\ndef gain():\n    return GAIN\n")
    assert (
        study.plugin("(setattr(helper, 'GAIN', -1) or helper.gain())", "import helper").fer() == 1
    )


@pytest.mark.parametrize("folder", ["site-packages", "target"])
@pytest.mark.parametrize("owner", ["mypackage", "another"])
def test_an_installed_package(study, install, monkeypatch, folder, owner):
    site = study.folder / folder
    heading = f"from {owner}.gains import GAIN"
    study.plugin("GAIN", heading, file=f"{folder}/mypackage/mine.py", kind="mypackage.mine:Mine")
    monkeypatch.syspath_prepend(site)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    found = []
    for gain, version in ((1, "1.0"), (-1, "1.1"), (1, "1.1")):
        study.write(f"{folder}/{owner}/gains.py", CONSTANT.format(gain))
        for package in {"mypackage", owner}:
            study.write(f"{folder}/{package}/__init__.py", "")
            install(site, package, version)
        found.append(study.fer())
    assert found == [0, 1, 0]


def test_a_published_package_is_known_by_what_it_requires(study, install, monkeypatch):
    site = study.folder / "site-packages"
    study.plugin(file="site-packages/published/__init__.py", kind="published:Mine")
    monkeypatch.syspath_prepend(site)
    install(site, "published", "1.0", requires=["needed>=1"], local=False)
    ids = set()
    for version in ("1.0", "1.1"):
        install(site, "needed", version, local=False)
        ids.add(study.id())
    assert len(ids) == 2


def test_another_machine_must_have_the_same_file_or_none(study, monkeypatch):
    study.plugin(options=', path = "gain.txt"').write("gain.txt", "1")
    packed = pack(read_plan(study.folder / "c.toml").curves[0].link)
    monkeypatch.setattr("platform.node", lambda: "node7")
    assert pickle.loads(packed).detector.block.path.endswith("gain.txt")
    file = study.write("gain.txt", "-1")
    with pytest.raises(LinksimError, match=r"gain\.txt on node7 differs"):
        pickle.loads(packed)
    file.unlink()
    assert pickle.loads(packed).detector.block.path == str(file)


def test_a_worker_must_have_the_same_package(study, install, monkeypatch):
    site = study.folder / "site-packages"
    study.plugin(file="site-packages/published/__init__.py", kind="published:Mine")
    monkeypatch.syspath_prepend(site)
    install(site, "published", "1.0", local=False)
    packed = pack(read_plan(study.folder / "c.toml").curves[0].link)
    install(site, "published", "1.1", local=False)
    with pytest.raises(LinksimError, match=r"'published' .* differs .* \(version 1\.1\)"):
        pickle.loads(packed)


EXTENSION = """\
#include <Python.h>
static PyObject *gain(PyObject *self, PyObject *none) { return PyLong_FromLong(GAIN); }
static PyMethodDef methods[] = {{"gain", gain, METH_NOARGS, 0}, {0}};
static PyModuleDef module = {PyModuleDef_HEAD_INIT, "fast_gain", 0, -1, methods};
PyMODINIT_FUNC PyInit_fast_gain(void) { return PyModule_Create(&module); }
"""


def test_a_rebuilt_extension(study):
    headers = sysconfig.get_path("include")
    if (
        sys.platform != "linux"
        or not shutil.which("cc")
        or not os.path.exists(f"{headers}/Python.h")
    ):
        pytest.skip("needs a C compiler and Python's headers")
    study.plugin("gain()", "from fast_gain import gain")
    source = study.write("fast_gain.c", EXTENSION)
    command = ["cc", "-shared", "-fPIC", f"-I{headers}", source, "-o", source.with_suffix(".so")]
    subprocess.run([*command, "-DGAIN=1"], check=True)
    assert study.fer(workers=1) == 0
    subprocess.run([*command, "-DGAIN=-1"], check=True)
    with pytest.raises(InputError, match=r"fast_gain\.so has changed .* restart Python"):
        study.fer()
    script = (
        "import linksim; linksim.Results.save_figure = lambda *arguments, **options: None\n"
        "print(linksim.run('c.toml', out='out', workers=0, progress=False).points[0].fer)"
    )
    assert float(subprocess.check_output([sys.executable, "-c", script], cwd=study.folder)) == 1


def test_a_stated_version_covers_what_cannot_be_seen(study, monkeypatch):
    members = "@property\ndef version(self):\n    return os.environ['GAIN']\n"
    study.plugin("int(os.environ['GAIN'])", "import os", members)
    for gain, fer in (("1", 0), ("-1", 1)):
        monkeypatch.setenv("GAIN", gain)
        assert study.fer() == fer


def test_a_numba_function_does_not_keep_the_constant_that_it_froze():
    cell = {"__name__": "__main__", "numba": numba, "MMSE": MMSE, "GAIN": 1}
    exec(
        "gain = numba.njit(lambda: GAIN)\n"
        "class Mine:\n    def detect(self, *given):\n        return gain() * MMSE().detect(*given)",
        cell,
    )
    link = Link(detector=cell["Mine"](), code={"kind": "none", "n": 32})
    assert link.frame(40).bit_errors == 0
    cell["GAIN"] = -1
    results = linksim.run(link, snr_db=40, stop={"max_frames": 2}, workers=0, progress=False)
    assert results.points[0].fer == 1


class FromEnvironment:
    def detect(self, *arguments):
        return int(os.environ["GAIN"]) * MMSE().detect(*arguments)


def test_cached_designs_follow_what_a_detector_answers(monkeypatch):
    def store(gain):
        monkeypatch.setenv("GAIN", gain)
        return NodeStore(
            PairProblem(Objective(Inputs("16qam", "16qam"), FromEnvironment()), True), 1
        )

    first = store("1")
    first.save("node", np.ones(1))
    assert store("-1").load("node") is None
    first.save("solved after the change", np.ones(1))
    assert store("1").load("node") == [1]
    assert store("1").load("solved after the change") is None
    forget_designs(FromEnvironment())
    assert store("1").load("node") is None
