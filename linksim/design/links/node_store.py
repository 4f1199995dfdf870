"""Solved grid nodes on disk, one small file each.

A node is a pure function of its name, so the store needs no lock: workers that race write the
same bytes, a file appears whole or not at all, and whatever cannot be read is solved again.
"""

import contextlib
import hashlib
import os
import uuid
from functools import cache
from pathlib import Path

import numpy as np

from linksim.identity.fingerprint import fingerprint
from linksim.support.cache import cache_folder

_DIGEST_BYTES = 8
# The solver and all that it measures rates with.
_SOURCES = (
    "design", "detection", "modulation", "shaping/distributions.py", "support/limits.py",
    "kernels/mixing.py", "kernels/simd",
)  # fmt: skip


class NodeStore:
    """Named float64 vectors of one `size`, kept apart by `identity` and by the solver's code."""

    def __init__(self, identity: object, size: int) -> None:
        self._key = fingerprint((_algorithm_version(), identity))
        self._folder = cache_folder() / "designs" / self._key
        self._bytes = 8 * size

    def load(self, name: str) -> np.ndarray | None:
        """The vector, or None if it is missing or damaged."""
        try:
            with (self._folder / name).open("rb") as file:
                payload, digest = file.read(self._bytes), file.read(_DIGEST_BYTES + 1)
        except OSError:
            return None
        return np.frombuffer(payload, "<f8") if digest == self._digest(name, payload) else None

    def save(self, name: str, values: np.ndarray) -> None:
        """Keep the vector if the disk allows; a cache that fails must not stop a run."""
        payload = values.astype("<f8").tobytes()
        draft = self._folder / f".{uuid.uuid4().hex}"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(payload + self._digest(name, payload))
            os.replace(draft, self._folder / name)
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()

    def _digest(self, name: str, payload: bytes) -> bytes:
        message = f"{self._key}/{name}".encode() + payload
        return hashlib.blake2b(message, digest_size=_DIGEST_BYTES).digest()


@cache
def _algorithm_version() -> str:
    """A digest of the source: unlike a version number, it cannot be forgotten in a change."""
    roots = [Path(__file__).parents[2] / source for source in _SOURCES]
    files = [file for root in roots for file in (root.rglob("*.py") if root.is_dir() else [root])]
    return fingerprint([file.read_bytes() for file in sorted(files)])
