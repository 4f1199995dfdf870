import os
import tempfile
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
