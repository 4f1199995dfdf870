"""A campaign, checked whole: its curves, their SNRs or targets, and when to stop."""

import contextlib
import math
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

from linksim.campaign.plan.ranges import MAX_VALUES, listed
from linksim.campaign.sampling.scope import importance_helps, importance_refusal
from linksim.campaign.statistics.stopping import Stop, stop_rules
from linksim.campaign.store.records import PointRecord
from linksim.identity.fingerprint import fingerprint
from linksim.limits import signalling_of
from linksim.link.chain import Chain
from linksim.link.traits import identity, revision
from linksim.results.axes import AXES, above_snr_db, from_rx_snr_db
from linksim.results.plotting import Y_LABELS
from linksim.results.points import CurveInfo
from linksim.support.errors import InputError, located, one_of, real_number, unknown, whole_number
from linksim.support.limits import MAX_SEED, MAX_SNR_DB
from linksim.support.randomness import canonical_snr

MAX_CURVES = 200
_MAX_POINTS = 10_000
_MAX_TARGETS = 10
_MAX_NAME = 200
# Above this FER, errors are too common for importance sampling to pay.
_RARE_FER = 0.1

TARGET_KEYS = ("target_fer", "target_throughput")
POINT_KEYS = (*AXES, *TARGET_KEYS)
SETTING_KEYS = (*POINT_KEYS, "seed", "stop", "sampling", "figure")
_POINT_RULES = tuple(field.name for field in fields(Stop))
STOP_KEYS = (*_POINT_RULES, "width_db")


class GivenCurve(NamedTuple):
    """A curve as the user gave it. `points` holds its own SNRs or targets, if it has any."""

    name: str
    link: Chain
    points: Mapping[str, Any]
    info: CurveInfo


@dataclass(frozen=True, eq=False)
class PlannedCurve:
    """A link with its ascending SNRs; `link_id` stands for all that decides its counts.

    A curve with targets has no SNRs: a search chooses them.
    """

    name: str
    link: Chain
    link_id: str
    snrs_db: tuple[float, ...]
    sampling: str
    info: CurveInfo


@dataclass(frozen=True)
class SearchStop:
    """A curve's search ends at the half width `width_db`, or when its points use up a limit."""

    width_db: float = 0.1
    max_frames: int = 10**8
    max_seconds: float = math.inf


@dataclass(frozen=True)
class Plan:
    """Everything that a run needs to know.

    Attributes:
        sampling, stop: Of the curves with given SNRs.
        axis: That of `figure`, or else the one in which all SNRs were given, or else "snr_db".
        idle_rules: The keys of `stop` that were given but apply to no curve.
        figures: The quantities to draw beside the FER.
    """

    curves: tuple[PlannedCurve, ...]
    seed: int
    sampling: str
    stop: Stop
    axis: str
    search_stop: SearchStop = SearchStop()
    idle_rules: tuple[str, ...] = ()
    figures: tuple[str, ...] = ()

    @property
    def weighted(self) -> bool:
        return self.sampling == "importance"

    @property
    def most_rx(self) -> int:
        return max(curve.link.rx for curve in self.curves)

    def holds(self, record: PointRecord) -> bool:
        """Whether a stored point is one of this plan's, or may be one of a search's."""
        return record.seed == self.seed and any(
            (curve.name, curve.link_id) == (record.curve, record.link_id)
            and curve.sampling == record.sampling
            and (record.snr_db in curve.snrs_db or not curve.snrs_db)
            for curve in self.curves
        )


def make_plan(settings: Mapping[str, Any], given: Sequence[GivenCurve]) -> Plan:
    """The plan for these curves under a campaign's top-level keys."""
    seed = whole_number("seed", settings.get("seed", 1), 0, MAX_SEED)
    asked = settings.get("sampling")
    sampling = None if asked is None else one_of("sampling", asked, ("plain", "importance"))
    rules = settings.get("stop", {})
    with located("stop"):
        stop, search_stop = _stops(rules, sampling == "importance")
    check_names([curve.name for curve in given])
    shared, curves, keys = _points(settings), [], set()
    for curve in given:
        with located(f"curve {curve.name!r}"):
            if (points := _points(curve.points) or shared) is None:
                raise InputError(
                    "give the points to run as 'snr_db', 'rx_snr_db' or 'ebn0_db', or give a "
                    "'target_fer' or a 'target_throughput'"
                )
            keys.add(points.key)
            curves.append(_planned(curve, points, sampling, search_stop.width_db))
    if "width_db" in rules and keys.isdisjoint(TARGET_KEYS):
        raise InputError("stop: 'width_db' ends the search for a 'target_fer', and none is given")
    of_search = {field.name for field in fields(SearchStop)}
    axes = keys.difference(TARGET_KEYS)
    idle = () if axes else tuple(key for key in rules if key not in of_search)
    axis, figures = _figure(settings.get("figure", {}), axes.pop() if len(axes) == 1 else "snr_db")
    if "target_throughput" in keys:
        figures = tuple(dict.fromkeys([*figures, "throughput"]))
    return Plan(tuple(curves), seed, sampling or "plain", stop, axis, search_stop, idle, figures)


def id_of(link: Chain, at_revision: int) -> str:
    """The id that a link has in a store, at a revision of the model."""
    return fingerprint((at_revision, identity(link)))


def check_size(
    settings: Mapping[str, Any], tables: Sequence[tuple[Mapping[str, Any], int]]
) -> None:
    """Refuse too many curves or points, from each [[curve]] and the size of its sweep."""
    if (count := sum(size for _, size in tables)) > MAX_CURVES:
        raise InputError(f"sweep: it makes {count} curves; the limit is {MAX_CURVES}")
    shared, count = _points(settings), 0
    for table, size in tables:
        with contextlib.suppress(InputError):  # `make_plan` names the curve of such a mistake
            points = _points(table) or shared
            count += size * len(set(points.values)) if points and points.key in AXES else 0
    if count > _MAX_POINTS:
        raise InputError(f"the campaign has {count} points; the limit is {_MAX_POINTS}")


def check_names(names: list[Any]) -> None:
    """Curve names are any printable text, each used once."""
    if not 1 <= len(names) <= MAX_CURVES:
        raise InputError(f"a campaign has from 1 to {MAX_CURVES} curves, not {len(names)}")
    for position, name in enumerate(names):
        with located(f"curve {position + 1}"):
            check_text("name", name)
        if name in names[:position]:
            raise InputError(
                f"duplicate curve name {name!r}: curves {names.index(name) + 1} and "
                f"{position + 1} each need their own"
            )


def check_text(key: str, text: Any) -> str:
    """`text`, if it can be a curve's name or label."""
    if not isinstance(text, str) or not text.strip() or len(text) > _MAX_NAME:
        raise InputError(f"{key!r} must be text of 1 to {_MAX_NAME} characters, not {text!r:.60}")
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in text):
        raise InputError(f"the {key} {text!r} holds a control character")
    return text


class _Points(NamedTuple):
    key: str
    values: list[float]


def _points(table: Mapping[str, Any]) -> _Points | None:
    keys = [key for key in POINT_KEYS if key in table]
    if len(keys) > 1:
        raise InputError(f"give {keys[0]!r} or {keys[1]!r}, not both")
    if not keys:
        return None
    with located(keys[0]):
        values = listed(table[keys[0]], MAX_SNR_DB)
        if keys[0] == "target_fer":
            what, most, low, high = "targets", _MAX_TARGETS, 1e-12, 0.99
        elif keys[0] == "target_throughput":
            what, most, low, high = "targets", _MAX_TARGETS, 0.01, 0.999
        else:
            what, most, low, high = "points", MAX_VALUES, -MAX_SNR_DB, MAX_SNR_DB
        if not 1 <= len(values) <= most:
            raise InputError(f"a curve has from 1 to {most} {what}, not {len(values)}")
        return _Points(keys[0], [real_number("each value", each, low, high) for each in values])


def _planned(
    curve: GivenCurve, points: _Points, sampling: str | None, width_db: float
) -> PlannedCurve:
    link, snrs = curve.link, set()
    info = replace(curve.info, signalling=signalling_of(link))
    if sampling == "importance" and (reason := importance_refusal(link)):
        raise InputError(reason)
    if points.key == "target_fer":
        targets = tuple(sorted(set(points.values), reverse=True))
        info = replace(info, target_fers=targets, width_db=width_db)
        if sampling is None and min(targets) <= _RARE_FER and importance_helps(link):
            sampling = "importance"
    elif points.key == "target_throughput":
        info = replace(
            info, target_throughputs=tuple(sorted(set(points.values))), width_db=width_db
        )
    elif points.key == "rx_snr_db":
        snrs = {canonical_snr(from_rx_snr_db(value, link.rx)) for value in points.values}
    else:
        shift = above_snr_db(points.key, link.rx, link.rate)
        snrs = {canonical_snr(value - shift) for value in points.values}
    link_id = id_of(link, revision(link))
    return PlannedCurve(curve.name, link, link_id, tuple(sorted(snrs)), sampling or "plain", info)


def _figure(table: Any, axis: str) -> tuple[str, tuple[str, ...]]:
    """The axis, and the quantities to draw."""
    with located("figure"):
        if not isinstance(table, Mapping):
            raise InputError(f'expected a table such as {{ y = "throughput" }}, not {table!r:.60}')
        for key in table.keys() - {"x", "y"}:
            raise unknown("key", key, ["x", "y"])
        wanted = table.get("y", [])
        names = wanted if isinstance(wanted, list | tuple) else [wanted]
        quantities = tuple(one_of("quantity", name, Y_LABELS) for name in names)
        return one_of("axis", table.get("x", axis), AXES), quantities


def _stops(table: Any, weighted: bool) -> tuple[Stop, SearchStop]:
    """The rules of `stop` for a point at a given SNR, and for a search."""
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table with some of {', '.join(_POINT_RULES)}, not {table!r}")
    for key in table:
        if key not in STOP_KEYS:
            raise unknown("key", key, STOP_KEYS)
    stop = stop_rules({key: table[key] for key in table if key != "width_db"}, weighted)
    width_db = real_number("width_db", table.get("width_db", SearchStop.width_db), 1e-3, 10)
    limits = {key: getattr(stop, key) for key in ("max_frames", "max_seconds") if key in table}
    return stop, SearchStop(width_db, **limits)
