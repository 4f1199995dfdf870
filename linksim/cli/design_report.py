"""A design, as plain lines for the terminal."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np


def design_lines(summary: Mapping[str, Any]) -> Iterator[str]:
    """What `optimize --json` prints, for people."""
    for key, title in (("mi", "mutual information"), ("bmd", "BMD rate"), ("capacity", "capacity")):
        accuracy = f" ± {summary[f'{key}_accuracy']:.4f}" if f"{key}_accuracy" in summary else ""
        yield f"{title:18}  {summary[key]:.4f}{accuracy} bits per channel use"
    precoder = np.array(summary["precoder"]["real"]) + 1j * np.array(summary["precoder"]["imag"])
    yield "precoder G, with P = 1:"
    for row in precoder.round(4) + 0:
        yield "  " + "  ".join(f"{entry:16.4f}" for entry in row)
    yield "probabilities of the amplitudes 1, 3, …:"
    for stream, pmf in enumerate(summary["amplitude_pmf"], 1):
        yield f"  stream {stream}: " + " ".join(f"{p:.4f}" for p in pmf)
