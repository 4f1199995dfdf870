"""One point of one curve, while a campaign runs."""

from dataclasses import dataclass, replace

from linksim.campaign.counter import Counter, PilotCounter
from linksim.campaign.plan.plan import PlannedCurve
from linksim.campaign.sampling.pilot import Findings
from linksim.campaign.series import Series
from linksim.campaign.statistics.tally import Tally


@dataclass(eq=False)
class Job:
    """A point.

    Attributes:
        counter: Counts the point's own frames.
        pilot: Under importance sampling, counts its pilot, which other points may share.
        lower: The point before it on the curve's grid of SNRs.
        skipped: Whether a point before it has ended under `fer_floor`.
    """

    curve: PlannedCurve
    counter: Counter
    pilot: PilotCounter | None = None
    lower: "Job | None" = None
    skipped: bool = False

    @property
    def snr_db(self) -> float:
        return self.counter.series.snr_db

    @property
    def in_pilot(self) -> bool:
        return self.pilot is not None and self.pilot.reason is None

    @property
    def finished(self) -> bool:
        return self.skipped or (self.counter.reason is not None and not self.in_pilot)

    @property
    def has_counts(self) -> bool:
        """Whether the point belongs in the results."""
        return self.counter.tally.frames > 0 and not self.in_pilot and not self.skipped

    @property
    def running(self) -> Counter:
        """The counter whose frames the point waits for."""
        return self.pilot if self.pilot and self.in_pilot else self.counter

    def running_series(self) -> Series:
        """The series of `running`, with all that its next frames depend on."""
        series = self.running.series
        if self.pilot and isinstance(series.proposal, Findings):
            return replace(series, proposal=self.pilot.findings())
        return series

    def tally_with_pilot(self) -> Tally:
        """The point's sums; its pilot's frames with good fades also bound its floor."""
        pilot = self.pilot.tally if self.pilot else Tally()
        return self.counter.tally + Tally(
            good_fade_frames=pilot.good_fade_frames, good_fade_errors=pilot.good_fade_errors
        )

    def is_under(self, fer: float) -> bool:
        """Whether the point has ended, under this FER."""
        return self.finished and (self.skipped or self.counter.tally.fer < fer)

    def may_end_under(self, fer: float) -> bool:
        """Whether the point's interval still reaches under this FER."""
        counter = self.counter
        return not self.finished and (
            self.in_pilot or counter.tally.interval(counter.weighted)[0] < fer
        )
