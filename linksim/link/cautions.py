"""What a user should know before a link runs, although it can run."""

from __future__ import annotations

import contextlib
import copy
import random
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from linksim.detection import MMSE, ZF
from linksim.link import traits
from linksim.link.hooks import has_hook
from linksim.link.payload import NOT_A_CODE_RATE
from linksim.link.trials import some_fades, tried_design

if TYPE_CHECKING:
    from linksim.link.assembly import Assembly

_PROBES = 6
# A singular value this far under the largest is the rounding error of a zero.
_RANK_TOLERANCE = 1e-6


def cautions(link: Assembly) -> list[str]:
    """A sentence or two for each thing that is probably not what the user expects."""
    found = [*_mistaken_rate(link), *_other_band(link)]
    # Plug-ins are tried as copies, since their state is a part of the link's id. One that fails
    # here fails again in a frame, where it is reported in full.
    for probe in (_lost_streams, _unrepeatable_channel, _unrepeatable_design):
        with contextlib.suppress(Exception, SystemExit):
            found += probe(link)
    if has_hook(link.channel.block, "cautions"):
        found += link.channel.call("cautions", link.blocks)
    if has_hook(link.coder.code.block, "cautions"):
        found += link.coder.code.call("cautions")
    return found


def _mistaken_rate(link: Assembly) -> Iterator[str]:
    rate = link.arguments["rate"]
    if link.payload.entropy is not None and rate < 1:
        yield (
            f"rate = {rate:g} turns shaping on: uniform input would carry "
            f"{link.coder.k / link.uses:.4g} bits per channel use. {NOT_A_CODE_RATE}"
        )


def _other_band(link: Assembly) -> Iterator[str]:
    if not (link.code.trusted and link.channel.trusted):
        return
    prbs = getattr(link.code.block, "prbs", None)
    subcarriers = getattr(link.channel.block, "subcarriers", None)
    if prbs and subcarriers and subcarriers != 12 * prbs:
        yield (
            f"the code's {prbs} resource blocks are {12 * prbs} subcarriers, but the channel has "
            f"{subcarriers}, so a frame covers another band and another time. "
            f"Set subcarriers = {12 * prbs}"
        )


def _lost_streams(link: Assembly) -> Iterator[str]:
    sent = int(link.goal.constellation.active.sum())
    separates = type(link.detector.block) in (MMSE, ZF) or traits.sends_on_eigenmodes(link)
    if sent == 1 or link.designer.loads or not separates:
        return
    rank = int(np.linalg.matrix_rank(some_fades(link, 16), rtol=_RANK_TOLERANCE).max())
    if 0 < rank < sent:
        yield (
            f"the link sends {sent} streams, but its channel ({link.tx} tx, {link.rx} rx) has rank "
            f"{rank}, so streams are lost at any SNR. Set streams = {rank}"
        )


def _unrepeatable_channel(link: Assembly) -> Iterator[str]:
    if link.channel.trusted:
        return
    channel = copy.deepcopy(link.channel.block)
    if _varies(lambda seed: [channel.draw(np.random.default_rng(seed), link.blocks)]):
        yield _not_repeatable(link.channel, "Draw everything from the rng that draw() is given")


def _unrepeatable_design(link: Assembly) -> Iterator[str]:
    if link.design.trusted:
        return
    design, fades = copy.deepcopy(link.design.block), some_fades(link, _PROBES)
    if _varies(lambda seed: tried_design(link, design, fades[seed], seed)):
        yield _not_repeatable(link.design, "Give design() a parameter rng, and draw from that")


def _varies(call: Callable[[int], list[Any]]) -> bool:
    """Whether the same call gives another result the second time, or uses a global generator."""

    def global_state() -> tuple:
        _, words, position, *_ = np.random.get_state()  # noqa: NPY002
        return np.asarray(words).tobytes(), position, random.getstate()

    for seed in range(_PROBES):
        first = [np.array(part) for part in call(seed)]
        state = global_state()
        if not all(map(np.allclose, first, call(seed))) or global_state() != state:
            return True
    return False


def _not_repeatable(block: object, advice: str) -> str:
    return (
        f"{block} has randomness or state of its own, so the same seed gives other counts on "
        f"each run, and a frame cannot be replayed. {advice}"
    )
