"""The gains between curves, as plain lines for the terminal."""

from collections.abc import Iterator

from linksim.results.table import Results


def gain_lines(results: Results, fer: float, x: str) -> Iterator[str]:
    """Each curve's SNR at a FER, with its gain over each curve before it."""
    reached = {name: results.snr_at(name, fer, x) for name in results.curves}
    yield f"{'Eb/N0' if x.lower().startswith('e') else 'SNR'} at FER {fer:g}:"
    width = max(map(len, reached), default=0)
    earlier: dict[str, float] = {}
    for name, snr_db in reached.items():
        if snr_db is None:
            yield f"  {name:{width}}  no two points with errors enclose this FER"
            continue
        gains = ", ".join(f"{other - snr_db:+.2f} dB on {each}" for each, other in earlier.items())
        yield f"  {name:{width}}  {snr_db:6.2f} dB" + (f"  gains {gains}" if gains else "")
        earlier[name] = snr_db
    rates = [point.rate for point in results.points]
    if rates and max(rates) > 1.002 * min(rates):
        yield f"  the curves carry different rates, from {min(rates):.4g} to {max(rates):.4g} bits"
