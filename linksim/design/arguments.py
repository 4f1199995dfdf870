"""Checks on the arguments that the stand-alone functions have in common."""

from typing import Any

import numpy as np

from linksim.design.rates.inputs import Inputs
from linksim.design.rates.objective import OBJECTIVES, Objective
from linksim.detection.kinds import DETECTORS
from linksim.files.matrices import as_matrix
from linksim.modulation import Constellation
from linksim.protocols import Detector
from linksim.support.errors import InputError, flag, one_of, real_number, whole_number
from linksim.support.limits import MAX_SNR_DB


def whitened_channel(matrix: Any, snr_db: float, normalize: bool) -> np.ndarray:
    """H/σ (rx, tx), where the SNR is P/(N_r σ²) and P = 1."""
    h = as_matrix(matrix, normalize=flag("normalize", normalize))
    snr = 10 ** (real_number("snr_db", snr_db, -MAX_SNR_DB, MAX_SNR_DB) / 10)
    return h * np.sqrt(len(h) * snr)


def checked_streams(streams: int | None, tx: int) -> int:
    """The number of streams, from 1 to `tx`; by default `tx`."""
    return tx if streams is None else whole_number("streams", streams, 1, tx)


def objective_of(
    objective: str, constellation: Constellation, detector: Detector | str | None
) -> Objective:
    """The objective of a name; the detector, MMSE by default, matters to "bmd" only."""
    if detector is None or isinstance(detector, str):
        name = one_of("detector", "mmse" if detector is None else detector, DETECTORS)
        detector = DETECTORS[name]()
    if isinstance(detector, type) or not isinstance(detector, Detector):
        raise InputError(
            f"detector must be a name, or an object with a detect method, not {detector!r}"
        )
    bitwise = one_of("objective", objective, OBJECTIVES) == "bmd"
    return Objective(Inputs.of(constellation), detector if bitwise else None)
