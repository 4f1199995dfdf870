"""The gains between curves, as plain lines for the terminal."""

from collections.abc import Iterator, Sequence

from linksim.results.display import floor_caveat
from linksim.results.plotting import X_LABELS
from linksim.results.table import Results
from linksim.results.thresholds import Gain, Threshold, with_interval
from linksim.support.errors import one_of

_USUAL_FERS = (0.1, 0.01)
# With more curves than this, every pair would fill the screen: each is compared with the first.
_MAX_PAIRED = 6


def gain_lines(results: Results, fers: Sequence[float] | None, x: str) -> list[str]:
    """Each curve's SNR at these FERs, or at the campaign's targets, with its gains."""
    x = one_of("axis", x, X_LABELS)
    targets = sorted({each.target_fer for each in results.thresholds}, reverse=True)
    lines = [line for fer in fers or targets or _USUAL_FERS for line in _at_fer(results, fer, x)]
    rates = [point.rate for point in results.points]
    if rates and max(rates) > 1.002 * min(rates):
        lines += [
            f"the curves carry different rates, from {min(rates):.4g} to {max(rates):.4g} bits"
        ]
    return lines + floor_caveat(results.points)


def _at_fer(results: Results, fer: float, x: str) -> Iterator[str]:
    thresholds = [results.threshold(name, fer) for name in results.curves]
    yield f"{'Eb/N0' if x == 'ebn0_db' else 'SNR'} at FER {fer:g}, with 95% intervals:"
    width = max(map(len, results.curves), default=0)
    earlier: list[Threshold] = []
    for each in thresholds:
        yield f"  {each.curve:{width}}  {each.text(x)}"
        if each.snr_db is None:
            continue
        for other in earlier if len(thresholds) <= _MAX_PAIRED else earlier[:1]:
            gain = Gain.between(each, other, x)
            value, interval = with_interval(gain.db, gain.low, gain.high, sign="+")
            yield f"      gains {value} on {other.curve} {interval}"
        earlier.append(each)
