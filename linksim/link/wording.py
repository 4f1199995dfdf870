"""A link in words, for the start of a run."""

from linksim.link.chain import Chain
from linksim.plugins import kinds
from linksim.plugins.adapters.code import CRC_BITS, CodeWithCRC
from linksim.plugins.guard import Guarded


def summary(link: Chain) -> str:
    """One line that names the blocks, the sizes and the true rate."""
    constellation, coder = link.goal.constellation, link.codeword.code
    symbols = constellation.name
    if link.streams > 1 and not isinstance(constellation.modulation, tuple):
        symbols = f"{link.streams} streams of {symbols}"
    if link.design.loads:
        symbols = f"{sum(constellation.stream_bits)} label bits on up to {link.streams} streams"
    crc = f" with a CRC of {CRC_BITS} bits" if isinstance(coder, CodeWithCRC) else ""
    settings, matcher = link.settings, Guarded("matcher", link.settings.matcher)
    parts = [
        f"{_kind(link.channel)} with {link.tx} tx and {link.rx} rx",
        symbols,
        f"shaped by {_kind(matcher)}" if link.codeword.is_shaped else "uniform input",
        f"code {_kind(link.code)} ({link.codeword.scheme.mapper.n}, {link.code.block.k}){crc}",
        f"design {_kind(link.design)}",
        f"detector {_kind(link.detector)}",
    ]
    if link.design.feeds_back:
        count = link.design.feedback_bits
        parts.append(f"{count} {'bit' if count == 1 else 'bits'} of feedback a frame")
    if settings.pilots is not None:
        estimator = Guarded("estimator", link.estimator)
        pilots = f"{_kind(Guarded('pilots', settings.pilots))} pilots"
        share = f"{link.uses - link.grid.data_uses} of {link.uses} uses"
        parts.append(f"{pilots} on {share}, estimator {_kind(estimator)}")
    for end, hardware in (("tx", link.transmitter.hardware), ("rx", link.receiver.hardware)):
        if hardware.impairments:
            parts.append(f"{end} impairments {' + '.join(map(_kind, hardware.impairments))}")
    if link.decoding.passes > 1:
        parts.append(f"up to {link.decoding.passes} passes")
    if link.transmissions > 1:
        parts.append(f"up to {link.transmissions} transmissions ({link.codeword.harq.combining})")
    bits = "data bit" if link.rate == 1 else "data bits"
    return f"{', '.join(parts)}: {link.rate:.4g} {bits} per channel use"


def descriptions(link: Chain) -> list[str]:
    """What the blocks say that they read from files."""
    modulation = link.goal.constellation.modulation
    blocks = [link.channel.block, link.code.block, link.design.block, link.detector.block]
    blocks += modulation if isinstance(modulation, tuple) else [modulation]
    said = (getattr(block, "description", None) for block in blocks)
    return list(dict.fromkeys(line for line in said if line and isinstance(line, str)))


def _kind(guarded: Guarded) -> str:
    made_by = type(guarded.block)
    names = (kind for kind, make in kinds.BUILT_IN[guarded.role].items() if make is made_by)
    from_file = guarded.trusted and bool(guarded.option("description"))
    return next(names, "file" if from_file else made_by.__name__)
