"""The loading with the highest rate on one channel, where no code limits the choice."""

import numpy as np

from linksim.design.loading.loader import Loader, loading_of, orders_for, shaped_like
from linksim.design.loading.measures import Measure, bitwise_loss, symbol_loss
from linksim.design.loading.power import Choice, best_powers
from linksim.design.loading.search import Limits, best_choice
from linksim.design.loading.tables import RUNGS_A_BIT, OrderTable, joined, order_table
from linksim.modulation import Constellation

# Among designs that lose less than this for each label bit, the largest margin of SNR wins.
_NEGLIGIBLE_LOSS = 1e-5


def best_loading(
    reference: Constellation, gains: np.ndarray, bitwise: bool, shaped_freely: bool
) -> tuple[np.ndarray, Constellation]:
    """The powers (modes,) and the constellation for falling gains (modes,), with Φ = I.

    The constellation has the label bits of `reference`, and unless `shaped_freely` its H(X) too.
    """
    measure = bitwise_loss if bitwise else symbol_loss
    negligible = _NEGLIGIBLE_LOSS * sum(reference.stream_bits)
    if shaped_freely:
        return _with_any_entropy(reference, gains, measure, negligible)

    def entropy_of(loading: tuple[str | None, ...]) -> float | None:
        layout = Constellation(loading)
        needed = reference.entropy / layout.dimensions - layout.active.sum()
        return max(needed, 0.0) if needed > -1e-9 else None

    powers, constellation = Loader(reference, measure, True, entropy_of, negligible).choose(
        gains[None]
    )
    return powers[0], constellation


def _with_any_entropy(
    reference: Constellation, gains: np.ndarray, measure: Measure, negligible: float
) -> tuple[np.ndarray, Constellation]:
    """Each order takes the entropy with the best rate at its price, so only orders are traded."""
    ladders = [order_table(bits, measure, shaped=True) for bits in orders_for(reference)]
    envelopes, columns = zip(*map(_envelope, ladders), strict=True)
    tables = joined(list(envelopes))
    orders = np.sort(np.searchsorted(tables.bits, reference.stream_bits))[::-1]
    limits = Limits(widest=len(ladders), fewest_on=1, ample_loss=negligible)
    (orders, _), (powers,), weakening = best_choice(
        tables, gains[None], Choice(orders, 0 * orders), limits
    )
    rungs = np.zeros_like(orders)
    for mode, snr in enumerate(weakening * gains * powers):
        if order := orders[mode]:
            row = np.abs(envelopes[order - 1].snr[:, 0] - snr).argmin()
            rungs[mode] = columns[order - 1][row]

    tables = joined(ladders)
    choice = Choice(orders, tables.lowest_rung[orders] + rungs)
    (powers,), _ = best_powers(tables, weakening * gains[None], choice)
    uniform = Constellation(loading_of(tables.bits[orders]))
    return powers, shaped_like(uniform, rungs / (RUNGS_A_BIT * uniform.dimensions))


def _envelope(ladder: OrderTable) -> tuple[OrderTable, np.ndarray]:
    """One column whose loss is what the rate lacks of the label bits, and the rung of each row."""
    unused_bits = ladder.bits - (ladder.lowest_rung + np.arange(ladder.cost.shape[1])) / RUNGS_A_BIT
    costs = ladder.cost + unused_bits
    best = costs.argmin(axis=1, keepdims=True)
    cost, snr = (np.take_along_axis(values, best, axis=1) for values in (costs, ladder.snr))
    return OrderTable(ladder.bits, 0, cost, snr), best[:, 0]
