"""Options that several channels share."""

from linksim.channels.units import quantity
from linksim.support.errors import InputError, whole_number


def checked_coherence(coherence: object) -> int | str:
    """ "frame", or the whole number of channel uses that one matrix lasts."""
    if not isinstance(coherence, str):
        return whole_number("coherence", coherence, 1, 2**31)
    if coherence.strip().lower() != "frame":
        raise InputError(f'coherence must be "frame" or a number of uses, not {coherence!r}')
    return "frame"


def checked_error(channel: object, name: str) -> float:
    """The variance of the error on each entry of H, at the receiver or in what the design sees."""
    return quantity(name, getattr(channel, name, 0), 0, 1e12)


def checked_errors(channel: object) -> dict[str, float]:
    """Both such options, by name."""
    names = "estimation_error", "tx_estimation_error"
    return {name: checked_error(channel, name) for name in names}
