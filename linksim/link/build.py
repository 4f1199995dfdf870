"""Makes the stages of a link from its settings, and refuses what cannot work."""

import copyreg
from dataclasses import replace
from typing import Any

import numpy as np

from linksim.link.chain import Chain
from linksim.link.code_fitting import fit_code
from linksim.link.coded_modulation import NOT_A_CODE_RATE
from linksim.link.codeword import Codeword
from linksim.link.compatibility import refuse_misfits
from linksim.link.decoding import Decoding
from linksim.link.grid import Framing, Grid
from linksim.link.hardware import Hardware
from linksim.link.harq import Harq
from linksim.link.pilot_fitting import checked_estimator, fit_csi, subbands_in_use
from linksim.link.precoding import Precoding
from linksim.link.propagation import Propagation
from linksim.link.receiver import Receiver
from linksim.link.settings import Settings
from linksim.link.sizes import batch_size, check_size
from linksim.link.transmitter import Transmitter
from linksim.modulation import Constellation
from linksim.plugins.adapters.channel import ChannelAdapter
from linksim.plugins.adapters.design import DesignAdapter, feeds_back
from linksim.plugins.adapters.detector import DetectorAdapter
from linksim.plugins.adapters.impairment import ImpairmentAdapter
from linksim.plugins.guard import Guarded, for_other_blocks, has_hook
from linksim.protocols import DesignGoal
from linksim.support.errors import InputError, located, real_number, whole_number
from linksim.support.randomness import Purpose

MAX_PASSES = 100


def build(settings: Settings) -> Chain:
    """The chain for settings whose blocks are made. Raises InputError."""
    channel, detector = ChannelAdapter(settings.channel), DetectorAdapter(settings.detector)
    settings, harq = _checked(settings, channel), Harq.from_setting(settings.harq)
    estimator = checked_estimator(settings, channel)
    streams, pilots = settings.streams or channel.tx, settings.pilots
    precoded_pilots = pilots is not None and pilots.precoded
    needs_ofdm = pilots or settings.tx_impairments or settings.rx_impairments
    subcarriers = channel.subcarriers if needs_ofdm else None
    ports = streams if precoded_pilots else channel.tx
    framing = Framing(channel.coherence, subcarriers, pilots, ports)

    code, codeword = fit_code(settings, _constellation(settings, streams), framing, harq)
    grid = framing.grid(codeword.scheme.mapper.uses)
    check_size(settings, channel, grid, streams, harq.transmissions)
    goal = _goal(settings, channel, detector, codeword, grid)
    for copies in range(1, harq.transmissions + 1 if harq.combining == "symbols" else 2):
        detector.check(copies * channel.rx, goal.constellation)
    precoding = Precoding(
        DesignAdapter(settings.design, channel.rx, channel.tx, goal), codeword.scheme
    )
    propagation = Propagation(channel, grid.blocks, harq.transmissions)
    csi = fit_csi(estimator, precoded_pilots, grid, propagation, precoding)
    tx_hardware = _hardware(settings, "tx_impairments", Purpose.TX_IMPAIRMENTS, subcarriers)
    rx_hardware = _hardware(settings, "rx_impairments", Purpose.RX_IMPAIRMENTS, subcarriers)
    sees_h = channel.estimation_error > 0 or (pilots is not None and not precoded_pilots)

    chain = Chain(
        settings, code, grid, codeword, precoding,
        Transmitter(grid, channel.tx, precoded_pilots, tx_hardware),
        propagation,
        Receiver(grid, rx_hardware, csi),
        _decoding(grid, detector, codeword, settings.passes),
        estimator,
        sounds=precoding.design.feeds_back and sees_h,
    )  # fmt: skip
    refuse_misfits(chain)
    return replace(chain, batch=batch_size(chain))


# A chain travels as its settings, and is built again where it arrives.
copyreg.pickle(Chain, lambda chain: (build, (chain.settings,)))


def _checked(settings: Settings, channel: ChannelAdapter) -> Settings:
    """The settings with their numbers checked. Refuses those that contradict each other."""
    rate, streams = settings.rate, settings.streams
    if isinstance(rate, str) and "/" in rate:
        raise InputError(f"rate must be a number, not {rate!r}. {NOT_A_CODE_RATE}")
    try:
        streams = None if streams is None else whole_number("streams", streams, 1, channel.tx)
    except InputError as error:
        raise InputError(f"{error}; the channel has {channel.tx} transmit antennas") from None
    if channel.tx_error and feeds_back(Guarded("design", settings.design)):
        raise InputError(
            "with feedback the transmitter learns nothing but the index, so tx_estimation_error "
            "has no meaning; use estimation_error, or pilots with precoded = false"
        )
    return replace(
        settings,
        rate=None if rate is None else real_number("rate", rate, 1e-6, 1e3),
        streams=streams,
        passes=whole_number("passes", settings.passes, 1, MAX_PASSES),
    )


def _constellation(settings: Settings, streams: int) -> Constellation:
    """The uniform constellation. A code with an MCS names its modulation."""
    of_mcs = Guarded("code", settings.code).hook("modulation")
    if settings.modulation is None:
        return Constellation(of_mcs or "16qam", streams)
    uniform = Constellation(settings.modulation, streams)
    if of_mcs and uniform.modulation != of_mcs:
        raise InputError(
            f"modulation is {uniform.name}, but the code's MCS uses {of_mcs}; leave modulation "
            "out, or give the code its sizes k and n"
        )
    return uniform


def _goal(
    settings: Settings,
    channel: ChannelAdapter,
    detector: DetectorAdapter,
    codeword: Codeword,
    grid: Grid,
) -> DesignGoal:
    scheme = codeword.scheme

    def entropy_of(loading: tuple) -> float | None:
        try:
            detector.check(channel.rx, Constellation(loading))
        except InputError:
            return None
        return scheme.entropy_of(tuple(loading))

    groups = subbands_in_use(settings, channel, grid)
    return DesignGoal(
        scheme.constellation,
        for_other_blocks("detector", detector.block),
        rate=scheme.data_bits / grid.data_uses,
        entropy=scheme.entropy,
        fades=grid.blocks if groups is None else int(np.max(groups)) + 1,
        code_rate=codeword.code.k / scheme.mapper.n,
        uses=grid.data_uses,
        entropy_of=entropy_of,
        channel=channel.block,
        blocks=grid.blocks,
        groups=groups,
        tx_error=channel.tx_error,
        csi_correlation=channel.csi_correlation,
        transmissions=codeword.harq.transmissions,
    )


def _hardware(settings: Settings, key: str, purpose: Purpose, subcarriers: int | None) -> Hardware:
    spacing_khz = getattr(settings.channel, "spacing_khz", None)
    sample_rate = 1e3 * spacing_khz * subcarriers if subcarriers and spacing_khz else None

    def fitted(block: Any) -> ImpairmentAdapter:
        has_rate = has_hook(block, "at_sample_rate")
        return ImpairmentAdapter(block.at_sample_rate(sample_rate) if has_rate else block)

    with located(key):
        return Hardware(tuple(map(fitted, getattr(settings, key) or ())), subcarriers, purpose)


def _decoding(grid: Grid, detector: DetectorAdapter, codeword: Codeword, passes: int) -> Decoding:
    if passes > 1 and not detector.takes_priors:
        raise InputError(
            f"passes = {passes} needs a detector that takes bit priors, but {detector} has no "
            "detect_with_priors of its own; use mmse-pic, ep, map, max-log or k-best"
        )
    if passes > 1 and not codeword.code.has_soft_output:
        raise InputError(
            f"passes = {passes} needs soft output, but {codeword.code.code} or its decoder has no "
            "decode_soft of its own"
        )
    return Decoding(grid, detector, codeword, passes, passes > 1 and detector.wants_posteriors)
