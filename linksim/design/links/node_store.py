"""Solved grid nodes on disk, one small file each.

A node is a pure function of its name, so the store needs no lock: workers that race write the
same bytes, a file appears whole or not at all, and whatever cannot be read is solved again.
"""

import contextlib
import hashlib
import os
import shutil
import uuid
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from linksim.identity.fingerprint import fingerprint, surveys
from linksim.support.cache import cache_folder

_DIGEST_BYTES = 8
_NOISES = (1.0, 0.1, 0.01)
# The solver and all that it measures rates with.
_SOURCES = (
    "design", "detection", "modulation", "kernels", "shaping/distributions.py",
    "support/limits.py",
)  # fmt: skip


class NodeStore:
    """Named float64 vectors of one `size`, kept apart by `identity` and by the solver's code.

    If `identity.objective.detector` is a plug-in, its answers to a fixed input count as well. They
    show a change that its identity cannot, on every machine that has a cache.
    """

    def __init__(self, identity: object, size: int) -> None:
        self._objective: Any = getattr(identity, "objective", None)
        detector = getattr(self._objective, "detector", None)
        self._has_plugin = bool(surveys(detector))
        # Before the trial, which may fill the plug-in's caches.
        described = fingerprint((_algorithm_version(), identity))
        self._answers = self._trial()
        self._key = fingerprint((described, self._answers))
        self._folder = (_folder_of(detector) if self._has_plugin else _designs()) / self._key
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
        if self._trial() != self._answers:  # the detector has been changed since it gave the key
            return
        payload = values.astype("<f8").tobytes()
        draft = self._folder / f".{uuid.uuid4().hex}"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(payload + self._digest(name, payload))
            os.replace(draft, self._folder / name)
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()

    def _trial(self) -> str | None:
        """A digest of a plug-in detector's LLRs, from low to high SNR."""
        if not self._has_plugin:
            return None
        constellation = self._objective.inputs.uniform(2)
        h = np.array([[[0.8, 0.3j], [-0.2, 0.5]]])
        y = np.exp(np.arange(32) * (2.4j - 0.03)).astype(np.complex64).reshape(1, 2, 16)
        detect = self._objective.detector.detect
        return fingerprint(
            [detect(y.copy().swapaxes(1, 2), h.copy(), noise, constellation) for noise in _NOISES]
        )

    def _digest(self, name: str, payload: bytes) -> bytes:
        message = f"{self._key}/{name}".encode() + payload
        return hashlib.blake2b(message, digest_size=_DIGEST_BYTES).digest()


def forget_designs(detector: object) -> None:
    """Delete this machine's cached designs for a plug-in detector, and for others of its name."""
    if surveys(detector):
        shutil.rmtree(_folder_of(detector), ignore_errors=True)


def _designs() -> Path:
    return cache_folder() / "designs"


def _folder_of(detector: Any) -> Path:
    block = detector.block if type(detector).__name__ == "Guarded" else detector
    return _designs() / f"plug-in-{fingerprint(type(block).__name__)}"


@cache
def _algorithm_version() -> str:
    """A digest of the source: unlike a version number, it cannot be forgotten in a change."""
    roots = [Path(__file__).parents[2] / source for source in _SOURCES]
    files = [file for root in roots for file in (root.rglob("*.py") if root.is_dir() else [root])]
    return fingerprint([file.read_bytes() for file in sorted(files)])
