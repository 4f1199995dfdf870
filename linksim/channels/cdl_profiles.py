"""The clusters of CDL-A to CDL-E, from 3GPP TR 38.901, tables 7.7.1-1 to 7.7.1-5.

The numbers are those on which Sionna, NeoRadium, HermesPy and NVIDIA Aerial agree.
"""

import csv
from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np

_ANGLES = ("zod_deg", "aod_deg", "zoa_deg", "aoa_deg")
# A cluster's spread of each of these angles in degrees, and the cross-polarisation ratio in dB.
_SPREADS_AND_XPR = {
    "A": ((3, 5, 3, 11), 10),
    "B": ((3, 10, 7, 22), 8),
    "C": ((3, 2, 7, 15), 7),
    "D": ((3, 5, 3, 8), 11),
    "E": ((3, 5, 7, 11), 8),
}
# Table 7.5-3, in units of the spread. Each offset is taken with both signs.
_OFFSETS = (0.0447, 0.1413, 0.2492, 0.3715, 0.5129, 0.6797, 0.8844, 1.1481, 1.5195, 2.1551)
RAYS = 2 * len(_OFFSETS)


@dataclass(frozen=True, eq=False)
class Clusters:
    """A profile whose powers sum to 1. A line of sight comes first, as a cluster without spread.

    Attributes:
        delays: (clusters,), in units of the delay spread.
        powers: (clusters,).
        at_base, at_terminal: The rays' zeniths and azimuths in radians, (2, clusters, rays).
        leak: The cross-polar power of a scattered ray over its co-polar power.
    """

    delays: np.ndarray
    powers: np.ndarray
    at_base: np.ndarray
    at_terminal: np.ndarray
    leak: float
    has_line_of_sight: bool


@cache
def clusters_of(profile: str) -> Clusters:
    """The clusters for what `profile_name` returns."""
    text = (resources.files(__package__) / "cdl_profiles.csv").read_text("utf-8")
    rows = [row for row in csv.DictReader(text.splitlines()) if row["profile"] == f"CDL-{profile}"]

    def column(name: str) -> np.ndarray:
        return np.array([float(row[name]) for row in rows])

    spreads, xpr_db = _SPREADS_AND_XPR[profile]
    scattered = np.array([row["kind"] == "rays" for row in rows])
    offsets = np.outer(scattered, np.outer(_OFFSETS, [1, -1]))
    angles = np.radians(
        [
            column(name)[:, None] + each * offsets
            for name, each in zip(_ANGLES, spreads, strict=True)
        ]
    )
    powers = 10 ** (column("power_db") / 10)
    return Clusters(
        delays=column("normalised_delay"),
        powers=powers / powers.sum(),
        at_base=angles[:2],
        at_terminal=angles[2:],
        leak=10 ** (-xpr_db / 10),
        has_line_of_sight=not scattered[0],
    )
