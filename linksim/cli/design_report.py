"""A design, as plain lines for the terminal."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from linksim.modulation.qam import QAM_BITS


def design_lines(summary: Mapping[str, Any]) -> Iterator[str]:
    """What `optimize --json` prints, for people."""
    for key, title in (("mi", "mutual information"), ("bmd", "BMD rate"), ("capacity", "capacity")):
        accuracy = f" ± {summary[f'{key}_accuracy']:.4f}" if f"{key}_accuracy" in summary else ""
        yield f"{title:18}  {summary[key]:.4f}{accuracy} bits per channel use"
    names = [name or "off" for name in summary["modulation"]]
    yield f"{'modulation':18}  " + " + ".join(names)
    precoder = np.array(summary["precoder"]["real"]) + 1j * np.array(summary["precoder"]["imag"])
    yield "precoder G, with P = 1:"
    for row in precoder.round(4) + 0:
        yield "  " + "  ".join(f"{entry:16.4f}" for entry in row)
    if not all(name == "off" or name in QAM_BITS for name in names):
        return
    yield "probabilities of the amplitudes 1, 3, …:"
    for stream, (name, pmf) in enumerate(zip(names, summary["amplitude_pmf"], strict=True), 1):
        if name == "off":
            yield f"  stream {stream}: off"
        else:
            own = pmf[: 2 ** max(QAM_BITS[name] // 2 - 1, 0)]
            yield f"  stream {stream}: " + " ".join(f"{p:.4f}" for p in own)
