"""Numbers that know their accuracy, and the careful evaluation of a finished design."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from linksim.design.rates.any_points import plane_equivocation
from linksim.design.rates.objective import MAX_GAIN, Objective
from linksim.design.rates.points import Sampling
from linksim.design.rates.receivers import detector_equivocation, mmse_equivocation
from linksim.design.rates.scalar import stream_equivocation

Value = TypeVar("Value", float, np.ndarray)

# No search uses these replicates, so no estimate is flattered by having been maximised.
_REPLICATES = range(100, 108)
_STUDENT_99 = 3.5  # two-sided, for 7 degrees of freedom
_SINGLE_PRECISION_ERROR = 5e-5


@dataclass(frozen=True)
class Estimate(Generic[Value]):
    """A `value` and its `accuracy`: the truth is within value ± accuracy, at 99% confidence.

    For an array, the accuracy is that of its least certain entry.

    >>> from linksim.design import EquivalentModel
    >>> rate = EquivalentModel.from_channel([[1]], snr_db=0, modulation="qpsk").rate()
    >>> round(rate.value, 3), rate.accuracy < 1e-6
    (0.972, True)
    """

    value: Value
    accuracy: float

    def __float__(self) -> float:
        return float(self.value)


def replicated(function: Callable[[Sampling], np.ndarray], count: int) -> Estimate[np.ndarray]:
    """The mean of `function` over independent sets of `count` points."""
    values = np.array([function(Sampling(count, replicate)) for replicate in _REPLICATES])
    spread = np.max(values.std(axis=0, ddof=1)) / np.sqrt(len(values))
    # An error too rare to occur among the points shows in no spread.
    unseen = 20 / (count * len(values))
    return Estimate(values.mean(axis=0), float(_STUDENT_99 * spread + unseen))


def estimate_rate(objective: Objective, channel: np.ndarray, pmf: np.ndarray) -> Estimate[float]:
    """The rate in bits of y = channel·Δx + CN(0, I), for a channel (rx, streams) of any size."""
    if objective.detector is not None and not objective.separable:
        parts = [_behind_any_detector(objective, channel, pmf)]
    else:
        groups = _coupled_groups(channel)
        for group in groups:
            objective.select(group).check_size(
                len(group),
                "use a precoder that leaves the streams apart or in pairs, as every design but "
                '"none" does',
            )
        parts = [_of_group(objective.select(at), channel[:, at], pmf[at]) for at in groups]
    # The groups share their points, so their errors may add up in step.
    total = sum(part.value for part in parts)
    return Estimate(max(float(total), 0.0), float(sum(part.accuracy for part in parts)))


def _coupled_groups(channel: np.ndarray) -> list[np.ndarray]:
    """The sets of streams whose columns are orthogonal to all others, up to rounding."""
    from scipy.sparse.csgraph import connected_components  # slow to import

    norms = np.linalg.norm(channel, axis=0)
    rounding = 1e-11 * norms.max() * np.maximum.outer(norms, norms)
    alive = norms > 1e-14 * norms.max()
    coupled = (np.abs(channel.conj().T @ channel) > rounding) & alive & alive[:, None]
    count, group_of_stream = connected_components(coupled, directed=False)
    return [np.flatnonzero(group_of_stream == group) for group in range(count)]


def square_equivalent(channel: np.ndarray) -> np.ndarray:
    """A (streams, streams) channel with the same rates, and gains that stay within range."""
    _, values, adjoint = np.linalg.svd(channel)
    kept = np.zeros(channel.shape[1])
    kept[: values.size] = np.where(values > 1e-14 * values[0], values, 0)
    return np.minimum(kept, np.sqrt(MAX_GAIN))[:, None] * adjoint


def _of_group(objective: Objective, columns: np.ndarray, pmf: np.ndarray) -> Estimate[float]:
    streams, layout = len(pmf), objective.inputs.uniform(len(pmf))
    channel, entropy = square_equivalent(columns), float(objective.inputs.entropy(pmf))
    if streams == 1:
        snr = float(np.abs(channel[0, 0]) ** 2)
        fine, coarse = (_loss_alone(objective, snr, pmf, step) for step in (0.1, 0.2))
        return Estimate(entropy - fine, abs(fine - coarse) + 1e-9)
    if objective.uses_quadrature(streams):
        fine, coarse = (
            mmse_equivocation(objective.alphabet, channel[None], pmf[None], step)[0]
            for step in (0.15, 0.3)
        )
        return Estimate(entropy - fine, abs(fine - coarse) + _SINGLE_PRECISION_ERROR)
    cost = (streams - 1) * layout.bits + layout.levels + 2
    doublings = 27 - cost if objective.enumerates else 16 - streams.bit_length()
    count = 2 ** min(max(doublings, 10), 15)
    mean = replicated(lambda points: objective.rates(channel[None], pmf[None], points), count)
    return Estimate(float(mean.value[0]), mean.accuracy)


def _loss_alone(objective: Objective, snr: float, pmf: np.ndarray, step: float) -> float:
    inputs, bitwise = objective.inputs, objective.bitwise
    if not inputs.qam:
        return plane_equivocation(inputs.uniform(1).points[0], snr, bitwise, step)
    return stream_equivocation(inputs.alphabet, np.array([snr]), pmf, bitwise, step, reach=9.0)[0]


def _behind_any_detector(
    objective: Objective, channel: np.ndarray, pmf: np.ndarray
) -> Estimate[float]:
    """Nothing is known of the detector, so it sees the whole channel as it is."""
    detector, inputs, (rx, streams) = objective.detector, objective.inputs, channel.shape
    assert detector is not None
    if hasattr(detector, "check"):
        detector.check(rx, inputs.constellation(pmf))
    pmfs = pmf[None]
    loss = replicated(
        lambda points: detector_equivocation(detector, inputs, channel[None], pmfs, pmfs, points),
        count=2 ** max(16 - streams.bit_length(), 10),
    )
    return Estimate(inputs.entropy(pmf) - loss.value[0], loss.accuracy)
