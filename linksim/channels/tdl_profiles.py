"""The delay profiles TDL-A to TDL-E of 3GPP TR 38.901, and TDLA30, TDLB100 and TDLC300."""

import csv
from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np

from linksim.channels.units import quantity
from linksim.support.errors import InputError, one_of

SCALABLE = ("A", "B", "C", "D", "E")
FIXED_SPREADS_NS = {"TDLA30": 30.0, "TDLB100": 100.0, "TDLC300": 300.0}


@dataclass(frozen=True, eq=False)
class Taps:
    """A delay profile whose powers, the line of sight included, sum to 1.

    Attributes:
        delays: Of the Rayleigh taps, in seconds.
        powers: Of the Rayleigh taps.
        line_of_sight: The power of the direct path, whose delay is 0.
    """

    delays: np.ndarray
    powers: np.ndarray
    line_of_sight: float


def profile_name(spelling: object, model: str) -> str:
    """The name of a profile of the `model` "TDL" or "CDL": "TDL-A" and "a" are "A"."""
    fixed = list(FIXED_SPREADS_NS) if model == "TDL" else []
    try:
        return one_of("profile", spelling, [model + letter for letter in SCALABLE])[-1]
    except InputError:
        return one_of("profile", spelling, [*SCALABLE, *fixed])


def checked_delay_spread(profile: str, spread_ns: object) -> float | None:
    """The delay spread of a profile that needs one, and None for the others."""
    if profile in SCALABLE:
        if spread_ns is None:
            raise InputError(f"profile {profile} needs 'delay_spread_ns', such as 30, 100 or 300")
        return quantity("delay_spread_ns", spread_ns, 0, 1e6)
    if spread_ns not in (None, FIXED_SPREADS_NS[profile]):
        raise InputError(
            f"{profile} has fixed delays, with a spread of {FIXED_SPREADS_NS[profile]:g} ns; "
            "leave 'delay_spread_ns' out, or choose one of the profiles A to E"
        )
    return None


@cache
def taps_of(profile: str, spread_ns: float | None) -> Taps:
    """The taps for what `profile_name` and `checked_delay_spread` return."""
    text = (resources.files(__package__) / "tdl_profiles.csv").read_text("utf-8")
    names = profile, f"TDL-{profile}"
    rows = [row for row in csv.DictReader(text.splitlines()) if row["profile"] in names]
    if spread_ns is None:
        delays_ns = np.array([float(row["delay_ns"]) for row in rows])
    else:
        delays_ns = np.array([float(row["normalised_delay"]) for row in rows]) * spread_ns
    powers = 10 ** (np.array([float(row["power_db"]) for row in rows]) / 10)
    powers /= powers.sum()
    direct = np.array([row["fading"] == "LOS" for row in rows])
    return Taps(delays_ns[~direct] * 1e-9, powers[~direct], float(powers[direct].sum()))
