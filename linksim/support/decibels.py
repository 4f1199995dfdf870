"""The SNRs of a campaign's points, and their Eb/N0."""

import math
from collections.abc import Iterable

# Tables print SNRs rounded, and Eb/N0 campaigns have SNRs with many digits.
_TOLERANCE_DB = 1e-3


def ebn0_above_snr_db(rx: int, rate: float) -> float:
    """What to add to an SNR in dB to get Eb/N0, at `rate` data bits per channel use."""
    return 10 * math.log10(rx / rate)


def matching_snr(snrs_db: Iterable[float], snr_db: float) -> float | None:
    """The one of `snrs_db` that a user means by `snr_db`, if any."""
    nearest = min(snrs_db, key=lambda each: abs(each - snr_db))
    return nearest if abs(nearest - snr_db) <= _TOLERANCE_DB else None
