"""Options that several channels share."""

from linksim.support.errors import InputError, real_number, whole_number


def checked_coherence(coherence: object) -> int | str:
    """ "frame", or the whole number of channel uses that one matrix lasts."""
    if not isinstance(coherence, str):
        return whole_number("coherence", coherence, 1, 2**31)
    if coherence.strip().lower() != "frame":
        raise InputError(f'coherence must be "frame" or a number of uses, not {coherence!r}')
    return "frame"


def checked_estimation_error(variance: object) -> float:
    """The variance of the error on each entry of the receiver's channel estimate."""
    return real_number("estimation_error", variance, 0, 1e12)


def checked_tx_estimation_error(variance: object) -> float:
    """The variance of the error on each entry of the channel that the design sees."""
    return real_number("tx_estimation_error", variance, 0, 1e12)
