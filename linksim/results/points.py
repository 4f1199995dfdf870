"""The plain records that results are made of."""

from dataclasses import dataclass, field, replace
from typing import Any

# A label that starts with this is drawn as mathtext.
MATH_MARK = "math:"


@dataclass(frozen=True)
class Point:
    """One curve at one SNR: a row of results.csv.

    `fer_low` and `fer_high` bound a 95% interval. Under importance sampling the error rates and
    the throughput are weighted estimates, while the counts and the means describe the frames that
    were simulated. A value is None if the frames were stored by a version that did not count it.

    Attributes:
        rate: Data bits per channel use, of one transmission.
        fer: With HARQ, the residual FER: the share of frames that were never delivered.
        seconds: Worker time.
        throughput: Data bits of correct frames per channel use, every transmission counted.
        ser: The symbol error rate of the detector, before decoding.
        ber_low, ber_high: The 95% interval of `ber`, with each frame as one sample.
        floor_bound: A 95% upper limit on the rate of frame errors that need no bad fade.
        fer_after: With HARQ, the FER after transmission 1, 2, …; otherwise empty.

    >>> import linksim
    >>> link = linksim.Link(modulation="qpsk", code={"kind": "none", "n": 8})
    >>> results = linksim.run(link, snr_db=40, stop={"max_frames": 50}, workers=0, progress=False)
    >>> point = results.points[0]
    >>> point.frames, point.fer, round(point.fer_high, 3), point.throughput
    (50, 0.0, 0.071, 2.0)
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
    throughput: float | None = None
    ser: float | None = None
    ber_low: float | None = None
    ber_high: float | None = None
    floor_bound: float | None = None
    mean_passes: float | None = None
    mean_transmissions: float | None = None
    fer_after: tuple[float, ...] = ()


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
        limit: The outage limit of its link, if there is one.
    """

    label: str | None = None
    family: str | None = None
    swept: dict[str, Any] = field(default_factory=dict)
    target_fers: tuple[float, ...] = ()
    width_db: float | None = None
    limit: Limit | None = None

    def renamed(self, prefix: str = "", suffix: str = "") -> "CurveInfo":
        """The same, with the additions that tell its curve from another of the same name."""

        def extended(text: str | None) -> str | None:
            mark = MATH_MARK if text and text.startswith(MATH_MARK) else ""
            return text and mark + prefix + text.removeprefix(mark) + suffix

        return replace(self, label=extended(self.label), family=extended(self.family))


def value_text(value: Any) -> str:
    """A swept number or name as a campaign file would spell it."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)
