import numpy as np
import pytest


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def transmit(rng):
    """Random messages and their LLRs after BPSK on AWGN; `ebn0_db` may differ between frames."""

    def send(code, ebn0_db, frames=1):
        messages = rng.integers(0, 2, (frames, code.k), dtype=np.uint8)
        variance = code.n / (2 * code.k) * 10 ** (-np.reshape(ebn0_db, (-1, 1)) / 10)
        noise = np.sqrt(variance) * rng.standard_normal((frames, code.n))
        return messages, 2 * (1 - 2.0 * code.encode(messages) + noise) / variance

    return send


@pytest.fixture(scope="session")
def matrices(repository):
    """Other people's matrix files, which are not part of the repository."""
    folder = repository.parent / "shared" / "matrices"
    if not folder.is_dir():
        pytest.skip(f"{folder} is absent")
    return folder
