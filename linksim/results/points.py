"""The plain records that results are made of."""

from dataclasses import dataclass, field, replace
from typing import Any


@dataclass(frozen=True)
class Point:
    """One curve at one SNR: a row of results.csv.

    `fer_low` and `fer_high` bound a 95% interval. Under importance sampling `fer`, its interval
    and `ber` are weighted estimates, while the counts and `mean_iterations` describe the frames
    that were simulated. `rate` is in data bits per channel use, and `seconds` is worker time.
    """

    curve: str
    snr_db: float
    ebn0_db: float
    rate: float
    frames: int
    frame_errors: int
    bit_errors: int
    fer: float
    fer_low: float
    fer_high: float
    ber: float
    mean_iterations: float
    seconds: float
    stop_reason: str
    sampling: str
    pilot_frames: int


@dataclass(frozen=True)
class Limit:
    """An outage curve. For a channel that does not fade, `fer` is empty and there is one SNR."""

    rate: float
    rx: int
    snr_db: tuple[float, ...]
    fer: tuple[float, ...]


@dataclass(frozen=True)
class CurveInfo:
    """What a campaign says of a curve, apart from its link.

    Attributes:
        label: The text in a legend, if it is not the name.
        family: In a sweep, the label or name of the curve that was swept.
        swept: The values of the swept keys, as numbers or text.
        target_fers: The FERs whose SNRs were searched for; empty for a curve with given SNRs.
        width_db: The half width that the search was to reach.
    """

    label: str | None = None
    family: str | None = None
    swept: dict[str, Any] = field(default_factory=dict)
    target_fers: tuple[float, ...] = ()
    width_db: float | None = None

    def renamed(self, prefix: str = "", suffix: str = "") -> "CurveInfo":
        """The same, with the additions that tell its curve from another of the same name."""
        label, family = (text and prefix + text + suffix for text in (self.label, self.family))
        return replace(self, label=label, family=family)
