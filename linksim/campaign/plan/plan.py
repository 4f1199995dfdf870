"""A campaign, checked whole: its curves, their SNRs, and when to stop."""

import math
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from linksim.campaign.statistics.stopping import Stop, stop_rules
from linksim.campaign.store.records import PointRecord
from linksim.channels import Rayleigh
from linksim.identity.fingerprint import fingerprint
from linksim.link.assembly import Assembly
from linksim.support.decibels import ebn0_above_snr_db
from linksim.support.errors import InputError, located, one_of, real_number, unknown, whole_number
from linksim.support.limits import MAX_SEED, MAX_SNR_DB
from linksim.support.randomness import canonical_snr

MAX_CURVES = 200
_MAX_SNRS = 1000
_MAX_POINTS = 10_000
_MAX_NAME = 200

# Raise this with any change that alters the frames of an unchanged link, so that they are not
# added to stored ones.
_MODEL_REVISION = 1

SNR_KEYS = ("snr_db", "ebn0_db")
SETTING_KEYS = (*SNR_KEYS, "seed", "stop", "sampling")


@dataclass(frozen=True, eq=False)
class PlannedCurve:
    """A link with its ascending SNRs; `link_id` stands for all that decides its counts."""

    name: str
    link: Assembly
    link_id: str
    snrs_db: tuple[float, ...]


@dataclass(frozen=True)
class Plan:
    """Everything that a run needs to know."""

    curves: tuple[PlannedCurve, ...]
    seed: int
    sampling: str
    stop: Stop
    axis: str  # "ebn0_db" if every curve's points were given so, else "snr_db"

    @property
    def weighted(self) -> bool:
        return self.sampling == "importance"

    def holds(self, record: PointRecord) -> bool:
        """Whether a stored point is one of this plan's."""
        return (record.seed, record.sampling) == (self.seed, self.sampling) and any(
            (curve.name, curve.link_id) == (record.curve, record.link_id)
            and record.snr_db in curve.snrs_db
            for curve in self.curves
        )


def make_plan(
    settings: Mapping[str, Any], links: Mapping[str, Assembly], own_snrs: Mapping[str, Any]
) -> Plan:
    """The plan for `links`. `own_snrs` holds the SNR keys of the curves that have their own."""
    seed = whole_number("seed", settings.get("seed", 1), 0, MAX_SEED)
    sampling = one_of("sampling", settings.get("sampling", "plain"), ("plain", "importance"))
    with located("stop"):
        stop = stop_rules(settings.get("stop", {}), sampling == "importance")
    check_names(list(links))
    shared = _axis(settings)
    curves, keys = [], set()
    for name, link in links.items():
        with located(f"curve {name!r}"):
            axis = _axis(own_snrs.get(name, {})) or shared
            if axis is None:
                raise InputError("give the points to run as 'snr_db' or 'ebn0_db'")
            key, values = axis
            keys.add(key)
            shift = ebn0_above_snr_db(link.rx, link.goal.rate) if key == "ebn0_db" else 0
            snrs = tuple(sorted({canonical_snr(value - shift) for value in values}))
            one_fade = type(link.channel.block) is Rayleigh and link.blocks == 1
            if sampling == "importance" and not one_fade:
                raise InputError(
                    'sampling = "importance" needs a "rayleigh" channel with one fade a frame'
                )
            link_id = fingerprint((_MODEL_REVISION, link.settings()))
        curves.append(PlannedCurve(name, link, link_id, snrs))
    if (points := sum(len(curve.snrs_db) for curve in curves)) > _MAX_POINTS:
        raise InputError(f"the campaign has {points} points; the limit is {_MAX_POINTS}")
    return Plan(tuple(curves), seed, sampling, stop, "snr_db" if "snr_db" in keys else "ebn0_db")


def check_names(names: list[Any]) -> None:
    """Curve names are any printable text, each used once."""
    if not 1 <= len(names) <= MAX_CURVES:
        raise InputError(f"a campaign has from 1 to {MAX_CURVES} curves, not {len(names)}")
    for position, name in enumerate(names):
        if not isinstance(name, str) or not name.strip() or len(name) > _MAX_NAME:
            raise InputError(
                f"curve {position + 1}: 'name' must be text of 1 to {_MAX_NAME} characters, "
                f"not {name!r:.60}"
            )
        if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in name):
            raise InputError(f"curve {position + 1}: the name {name!r} holds a control character")
        if name in names[:position]:
            raise InputError(
                f"duplicate curve name {name!r}: curves {names.index(name) + 1} and "
                f"{position + 1} each need their own"
            )


def _axis(table: Mapping[str, Any]) -> tuple[str, list[float]] | None:
    keys = [key for key in SNR_KEYS if key in table]
    if len(keys) > 1:
        raise InputError("give 'snr_db' or 'ebn0_db', not both")
    if not keys:
        return None
    with located(keys[0]):
        return keys[0], _decibels(table[keys[0]])


def _decibels(values: Any) -> list[float]:
    if isinstance(values, Mapping):
        return _sweep(values)
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if not isinstance(values, list | tuple | range):
        values = [values]
    if not 1 <= len(values) <= _MAX_SNRS:
        raise InputError(f"a curve has from 1 to {_MAX_SNRS} points, not {len(values)}")
    return [real_number("each value", value, -MAX_SNR_DB, MAX_SNR_DB) for value in values]


def _sweep(table: Mapping[str, Any]) -> list[float]:
    keys = ("start", "stop", "step")
    for key in table:
        if key not in keys:
            raise unknown("key", key, keys)
    if missing := [key for key in keys if key not in table]:
        raise InputError(f"a range needs start, stop and step; {missing[0]!r} is missing")
    start, stop, step = (real_number(key, table[key], -MAX_SNR_DB, MAX_SNR_DB) for key in keys)
    if step == 0 or (stop - start) * step < 0:
        direction = "above" if stop >= start else "below"
        raise InputError(
            f"step must be {direction} 0 to get from {start:g} to {stop:g}, not {step:g}"
        )
    steps = (stop - start) / step + 1e-9
    if steps >= _MAX_SNRS:
        raise InputError(f"step = {step:g} gives {steps + 1:.3g} points; the limit is {_MAX_SNRS}")
    return [start + index * step for index in range(math.floor(steps) + 1)]
