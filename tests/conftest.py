import os
import signal
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

# Set on import, so that worker processes and subprocesses inherit it.
_design_cache = tempfile.TemporaryDirectory(prefix="linksim-tests-")
os.environ["LINKSIM_CACHE_DIR"] = _design_cache.name
os.environ["MPLBACKEND"] = "Agg"
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"


@pytest.fixture(scope="session")
def repository():
    return Path(__file__).parent.parent


@pytest.fixture
def linksim_command(tmp_path, monkeypatch, capsys):
    """Runs the command in this process and in an empty folder; gives (status, stdout, stderr)."""
    from linksim.cli import commands as cli

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["linksim", *map(str, arguments)])
        before = signal.getsignal(signal.SIGTERM)
        with pytest.raises(SystemExit) as ended:
            cli.main()
        signal.signal(signal.SIGTERM, before)
        return ended.value.code or 0, *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    return command


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes longer than a small campaign."""
    monkeypatch.setattr("linksim.results.table.Results.save_figure", lambda *paths, **options: None)


@pytest.fixture(scope="session")
def counts():
    """All that results say, but for the time that they took."""
    return lambda results: [replace(point, seconds=0) for point in results.points]
