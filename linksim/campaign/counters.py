"""Finds the series of a point, and gives each series a counter with its stored frames."""

import json

from linksim.campaign.counter import Counter, PilotCounter
from linksim.campaign.plan.plan import PlannedCurve
from linksim.campaign.sampling.format1 import StoredMixture
from linksim.campaign.sampling.pilot import Findings, pilot_snr_db
from linksim.campaign.series import Series, series_id
from linksim.campaign.statistics.stopping import Stop
from linksim.campaign.store.database import Store


class Counters:
    """The counters of a run. Curves with equal links share theirs."""

    def __init__(self, seed: int, store: Store) -> None:
        self._seed, self._store = seed, store
        self._counters: dict[tuple[str, Stop, int], Counter] = {}
        self._pilots: dict[str, PilotCounter] = {}

    def of(self, series: Series, stop: Stop, min_frames: int = 0) -> Counter:
        """The counter of a series under these rules."""
        key = series_id(series), stop, min_frames
        if key not in self._counters:
            self._counters[key] = counter = Counter(series, stop, min_frames)
            self._restore(counter)
        return self._counters[key]

    def series_and_pilot(
        self, curve: PlannedCurve, snr_db: float, sampling: str
    ) -> tuple[Series, PilotCounter | None]:
        """A point's series, and the counter of its pilot if it has one."""
        link_id, seed = curve.link_id, self._seed
        if sampling == "plain":
            return Series(link_id, seed, snr_db, "plain"), None
        if series := stored_series(self._store, link_id, seed, snr_db, "importance"):
            stored_pilot = stored_series(self._store, link_id, seed, snr_db, "pilot")
            return series, self._pilot(stored_pilot) if stored_pilot else None
        findings = Findings(pilot_snr_db(curve.link, snr_db))
        pilot = self._pilot(Series(link_id, seed, findings.snr_db, "pilot", findings))
        return Series(link_id, seed, snr_db, "importance", findings), pilot

    def _pilot(self, series: Series) -> PilotCounter:
        if (name := series_id(series)) not in self._pilots:
            self._pilots[name] = PilotCounter(series)
            self._restore(self._pilots[name])
        return self._pilots[name]

    def _restore(self, counter: Counter) -> None:
        counter.restore(self._store.batches(counter.id))
        self._store.add_series(counter.id, counter.series)


def stored_series(
    store: Store, link_id: str, seed: int, snr_db: float, family: str
) -> Series | None:
    """The series of a point that format 1 began, which goes on with the mixture stored there."""
    for row in store.series_at(link_id, seed, snr_db):
        if row["family"] == family and "shares" in (stored := json.loads(row["proposal"])):
            return Series(link_id, seed, snr_db, family, StoredMixture.read(row["id"], stored))
    return None
