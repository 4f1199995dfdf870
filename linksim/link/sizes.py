"""How large a frame may be, and how many frames run together."""

from linksim.link.binary_awgn import is_binary_awgn
from linksim.link.chain import Chain
from linksim.link.grid import Grid
from linksim.link.settings import Settings
from linksim.plugins.adapters.channel import ChannelAdapter
from linksim.plugins.guard import Guarded, is_built_in
from linksim.support.errors import InputError

# Complex numbers in one frame and in a batch, and the code bits of a batch: these bound a worker's
# memory.
_MAX_ENTRIES = 1 << 25
_MAX_BATCH_ENTRIES = 1 << 21
_MAX_BATCH_BITS = 1 << 22
_ENTRIES_IN_A_MIB = 1 << 16
# This many code bits hide the Python of a batch, and its arrays still fit the cache.
_GOOD_BATCH_BITS = 1 << 17
_LEAST_BATCH = 4
# Blocks that take one frame at a time may be slow, and a worker can stop only between batches.
_SLOW_BATCH = 64


def check_size(
    settings: Settings, channel: ChannelAdapter, grid: Grid, streams: int, transmissions: int
) -> None:
    """Refuse a frame that would take too much memory, or that the channel cannot draw."""
    if channel.hook("check_frame"):
        channel.call("check_frame", grid.blocks, transmissions)
    entries = _entries(channel, grid, streams, transmissions)
    if entries <= _MAX_ENTRIES:
        return
    advice = ["fewer 'prbs'" if getattr(settings.code, "prbs", None) else "a shorter 'code'"]
    advice += ["fewer 'transmissions'"] if transmissions > 1 else []
    advice += ["a longer 'coherence'"] if grid.blocks > 1 and not channel.subcarriers else []
    raise InputError(
        f"a frame with {transmissions * grid.blocks} matrices of {channel.rx}×{channel.tx} would "
        f"take {entries // _ENTRIES_IN_A_MIB} MiB, over the limit of "
        f"{_MAX_ENTRIES // _ENTRIES_IN_A_MIB}; use {', '.join(advice)} or fewer antennas "
        "('tx', 'rx')"
    )


def batch_size(chain: Chain) -> int:
    """As many frames as hide the cost of Python, and as the plug-ins allow."""
    if _may_keep_state(chain):
        return 1
    code, design = chain.codeword.code, chain.design
    batch = code.batch
    if code.batched and chain.detector.batched and (design.batched or design.trusted):
        # Later transmissions and passes have only the frames that failed.
        bits = _GOOD_BATCH_BITS * (4 if chain.transmissions * chain.decoding.passes > 1 else 1)
        batch *= max(max(bits // chain.codeword.scheme.mapper.n, _LEAST_BATCH) // batch, 1)
        batch *= 2 if is_binary_awgn(chain) else 1  # it makes no arrays of samples
    elif chain.code.trusted:
        batch = min(batch, _SLOW_BATCH)
    entries = _entries(chain.channel, chain.grid, chain.streams, chain.transmissions)
    most = max(min(_MAX_BATCH_BITS // code.n, _MAX_BATCH_ENTRIES // entries), 1)
    return min(batch, most - most % code.batch or most)


def _entries(channel: ChannelAdapter, grid: Grid, streams: int, transmissions: int) -> int:
    """H with what its draw needs, G, H·G and the samples, which are half as large."""
    rx, tx, blocks = channel.rx, channel.tx, grid.blocks * transmissions
    drawn = channel.call("entries", grid.blocks, transmissions) if channel.hook("entries") else 0
    samples = blocks * grid.block_uses * (rx + streams) // 2
    return max(drawn, blocks * rx * tx) + blocks * (rx + tx) * streams + samples


def _may_keep_state(chain: Chain) -> bool:
    """Whether plug-ins are called twice in a frame, and have not said that they are `batched`.

    The second call could then use what the first has kept, such as the H that `draw` made. In a
    batch it would get that of another frame.
    """
    settings, channel = chain.settings, chain.channel
    calls = [
        (settings.channel, channel.offers("from_gaussians") and not channel.has_own_noise),
        *[(settings.channel, False)] * channel.has_own_noise,
        *[(settings.design, chain.design.batched)] * min(chain.transmissions, 2),
        *[(settings.detector, chain.detector.batched)] * min(settings.passes, 2),
        *[(settings.matcher, False)] * (2 * chain.codeword.is_shaped),
        *[
            (each, False)
            for each in (*(settings.tx_impairments or ()), *(settings.rx_impairments or ()))
        ],
    ]
    if settings.estimator is not None:
        batched = Guarded("estimator", settings.estimator).option("batched") is True
        calls.append((settings.estimator, batched))
    return sum(not (batched or is_built_in(block)) for block, batched in calls) > 1
