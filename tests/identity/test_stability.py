"""What cannot change a plug-in's answers leaves its id, and so its stored counts, alone."""

import dataclasses
import json
import linecache
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest

import linksim
from linksim import InputError
from linksim.identity.fingerprint import fingerprint
from linksim.identity.marks import NEVER_IN_ID
from linksim.identity.survey import survey
from linksim.plugins import kinds

HELPER = "def gain(path):\n    return float(open(path).read())\n"

# Much of what Python implements differently from one version to the next.
MANY_FEATURES = '''\
import abc, collections, contextlib, dataclasses, enum, functools, logging, math, pathlib, re
from typing import NamedTuple, Optional, Protocol, Union
import numpy as np

LOG = logging.getLogger(__name__)
Pair = collections.namedtuple("Pair", "a b")

class Mode(enum.Enum):
    SOFT = 1
    HARD = enum.auto()

class Limits(NamedTuple):
    low: float = -30.0

class Detects(Protocol):
    gain: float
    def detect(self, y: np.ndarray) -> Optional[np.ndarray]: ...

class Base(abc.ABC):
    @abc.abstractmethod
    def scale(self): ...

@contextlib.contextmanager
def quiet():
    yield

@functools.lru_cache
def table(size: int = 3) -> Union[list, tuple]:
    return [math.sin(i) for i in range(size)]

@dataclasses.dataclass
class Mine(Detects, Base):
    """Scales."""
    gain: float = 1.0
    mode: Mode = Mode.SOFT
    limits: Limits = Limits()
    others: list = dataclasses.field(default_factory=lambda: [Pair(1, 2), re.compile("x")])
    version = "2.1"

    @staticmethod
    def scale():
        return functools.partial(max, pathlib.PurePosixPath("a/b"))

    def detect(self, y: np.ndarray, *rest) -> np.ndarray:
        def clipped(x: np.ndarray):
            return max(x, self.limits.low)
        LOG.debug(f"{self.gain:>{len(rest)}.2f} of {y!r}" "é")
        with quiet():
            return {each: clipped(each) for each in table()}
'''


def test_an_id_does_not_depend_on_the_interpreter(study):
    study.write("mine.py", MANY_FEATURES)
    block = kinds.build("detector", "mine.py:Mine", study.folder)
    identity = json.loads(json.dumps(survey(block).identity))
    assert identity["version"] == "2.1"
    assert {"Mine.detect", "table", "quiet"} < set(identity["code"])
    assert fingerprint(block) == "8f46001ac8f20d7d955dfec8be66ad09"


def test_comments_other_code_and_moving_the_folder(make_study, monkeypatch):
    plugin = dict(gain="gain(self.path)", options=', path = "data/gain.txt"')
    study = make_study("here").plugin(heading="from helper import gain", **plugin)
    study.write("helper.py", HELPER)
    study.write("data/gain.txt", "1")
    before = study.id()
    assert study.fer() == 0
    study.plugin(heading="# Why.\nfrom helper import gain\nclass Another:\n    pass", **plugin)
    study.write("helper.py", HELPER.replace("return", "'What.'\n\n    return  "))
    moved = make_study("there")
    study.folder.rename(moved.folder)
    assert moved.id() == before
    monkeypatch.chdir(moved.folder)
    moved.folder = type(moved.folder)()
    assert moved.id() == before


def test_a_log_that_the_plugin_writes(study):
    members = (
        "def note(self):\n    with open(self.path, 'a') as log:\n        return log.write('.')"
    )
    study.plugin("self.note()", members=members, options=', path = "calls.log"')
    before = study.id()
    assert study.fer() == 0
    assert (study.folder / "calls.log").read_text()
    assert study.id() == before


@pytest.mark.parametrize(
    "name",
    ["os.path.join(HERE, 'logs', 'a.txt')", "f'{HERE}/logs/a.txt'", "HERE + '/logs/' + 'a.txt'"],
)
def test_a_log_whose_name_is_joined_from_pieces(study, name):
    members = f"def log(self):\n    open({name}, 'a').write('called')\n"
    study.plugin(heading="import os\nHERE = os.path.dirname(__file__)", members=members)
    before = study.id()
    study.write("logs/a.txt", "called")
    assert study.id() == before


def test_a_library_that_ctypes_loads_at_the_top_is_refused_with_advice(study):
    study.plugin("API.Py_IsInitialized()", "from ctypes import pythonapi as API")
    with pytest.raises(InputError, match=r"'API' .* ctypes .* on first use"):
        study.fer()


def test_a_submodule_that_another_plugin_imported(study):
    study.plugin("mylib.helpers.GAIN", "import mylib.helpers")
    study.write("mylib/helpers.py", "GAIN = 1")
    study.write("mylib/other.py", "import threading\nLOCK = threading.Lock()")
    before = study.id()
    study.plugin("mylib.helpers.GAIN", "import mylib.helpers, mylib.other")
    assert study.id() == before
    assert study.fer() == 0


def test_a_cache_that_is_filled_on_first_use(study):
    members = "@functools.cached_property\ndef gain(self):\n    return table(2)\n"
    heading = "import functools\n@functools.cache\ndef table(x):\n    return x"
    study.plugin("self.gain", heading, members)
    block = kinds.build("detector", "mine.py:Mine", study.folder)
    before = fingerprint(block)
    assert block.gain == 2
    assert fingerprint(block) == before
    block.gain = -1
    assert fingerprint(block) != before


def test_a_notebook_cell_that_is_run_again(monkeypatch):
    def run_cell(name, text, **variables):
        monkeypatch.setitem(linecache.cache, name, (len(text), None, text.splitlines(True), name))
        cell = {"__name__": "__main__", "np": np, **variables}
        exec(compile(text, name, "exec"), cell)
        return survey(cell["Mine"]()).identity

    text = "class Mine:\n    def detect(self, qam):\n        return np.abs(qam.points)\n"
    first = run_cell("<cell 1>", text)
    assert "bytecode" not in first["code"]["Mine.detect"]
    assert run_cell("<cell 2>", "import numpy as np\n" + text, points=[1, 2]) == first


ORDINARY = {
    "an old generator": ("RNG = np.random.RandomState(3)", "RNG.uniform(1, 2)"),
    "a distribution": ("from scipy.stats import norm\nLAW = norm(0, 1)", "LAW.cdf(1)"),
    "numba": ("import numba\n@numba.njit\ndef twice(x):\n    return 2 * x", "twice(1)"),
    "a numba ufunc": (
        "import numba\n@numba.vectorize\ndef twice(x):\n    return 2 * x",
        "twice(1)",
    ),
    "circular imports": ("import first", "first.second.first.GAIN"),
}


@pytest.mark.parametrize("what", ORDINARY)
def test_ordinary_plugins_run_and_keep_their_id(study, what):
    heading, gain = ORDINARY[what]
    study.plugin(gain, heading)
    study.write("first.py", "import second\nGAIN = 1")
    study.write("second.py", "import first")
    before = study.id()
    assert study.fer() == 0
    assert study.id() == before


HELD = {
    "a generator": ("np.random.default_rng(3)", "self.held.uniform(1, 2)"),
    "a numba function": ("numba.njit(lambda x: 2 * x)", "self.held(1)"),
    "a scikit-learn model": (
        "DummyRegressor().fit([[0]], [1])", "self.held.predict([[0]])[0]",
    ),
}  # fmt: skip


@pytest.mark.parametrize("what", HELD)
def test_ordinary_attributes(study, what):
    value, gain = HELD[what]
    heading = "import numba"
    if "Regressor" in value:
        pytest.importorskip("sklearn")
        heading = "from sklearn.dummy import DummyRegressor"
    study.plugin(gain, heading, f"def __init__(self):\n    self.held = {value}\n")
    before = study.id()
    assert study.fer() == 0
    assert study.id() == before


def test_a_generator_is_known_by_its_state():
    assert len({fingerprint(np.random.default_rng(seed)) for seed in (1, 1, 2)}) == 2


def test_what_cannot_travel_is_named():
    class Mine:
        def __init__(self):
            self.guard = threading.Lock()

        def detect(self, *arguments):
            raise NotImplementedError

    with pytest.raises(InputError, match=r"holds a lock \(in 'guard'\)"):
        linksim.run(linksim.Link(detector=Mine()), snr_db=0)


def test_a_built_in_block_may_move_and_gain_options():
    def block(module, *fields, **options):
        kind = dataclasses.make_dataclass("Block", [("size", int), *fields], frozen=True)
        kind.__module__ = module
        return fingerprint(kind(3, **options))

    added = [
        ("passes", int, 1),
        ("taps", tuple | None, None),
        ("source", str, dataclasses.field(default="", metadata=NEVER_IN_ID)),
    ]
    before = block("linksim.here")
    assert block("linksim.there", *added, source="a.csv") == before
    assert before != block("linksim.here", *added, taps=(1,))
    assert before != block("linksim.here", *added, passes=2)


def test_released_counts_of_a_plugin_open_and_are_not_trusted(study):
    """Their id could not see every change, so a run sets them aside."""
    folder = shutil.copytree(Path(__file__).with_name("released"), study.folder)
    (old,) = linksim.load(folder).points
    assert (old.frames, old.frame_errors) == (20, 1)
    stop = {"max_frames": 5}
    (new,) = linksim.run(folder / "c.toml", stop=stop, out=folder, workers=0, progress=False).points
    assert new.frames == 5
    assert sorted(each.frames for each in linksim.load(folder, superseded=True).points) == [5, 20]


@pytest.mark.parametrize(
    ("role", "kind", "arguments", "released"),
    [
        ("code", "nr-transport", (100, 200), "00adc5136e08a5c49a6dfc2dff51ea9b"),
        ("design", "adaptive", (), "756649cbbad060583550d06873601260"),
    ],
)
def test_an_heir_keeps_its_id_when_a_built_in_block_gains_a_field(role, kind, arguments, released):
    heir = type("Heir", (kinds.BUILT_IN[role][kind],), {"__module__": "heirs"})
    assert fingerprint(heir(*arguments)) == released
