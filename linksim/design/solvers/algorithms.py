"""Algorithms 1 to 4 of the paper, with the corrections that docs/paper.md explains.

Each continues from the model that it is given, and returns the improved model with the history
of its rate in bits. The rates in a history all come from the same fixed points, so it never
falls; `EquivalentModel.rate` gives a value that is independent of them.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from linksim.design.rates.alphabet import Alphabet
from linksim.design.rates.points import Sampling
from linksim.design.solvers.model import (
    EquivalentModel,
    objective_in,
    power_gradient_at,
    rotation_gradient_at,
)
from linksim.support.errors import real_number, whole_number

Outcome = tuple[EquivalentModel, list[float]]
Path = Callable[[float], EquivalentModel]

_POINTS = Sampling(4096)
_MAX_ITERATIONS = 100
_LONGEST_STEP, _SHORTEST_STEP = 0.4, 1e-3


def optimize_power(model: EquivalentModel, tolerance: float = 1e-4) -> Outcome:
    """Algorithm 1: projected gradient ascent on Σ_G, until a step gains under `tolerance` bits.

    >>> model = EquivalentModel.from_channel([[1, 0], [0, 0.1]], snr_db=-5, modulation="qpsk")
    >>> better, history = optimize_power(model)
    >>> (better.sigma_g**2).round(1).tolist()  # at a low SNR, the strong mode gets all the power
    [1.0, 0.0]
    """

    def uphill(model: EquivalentModel) -> Path:
        gradient, sigma_g = power_gradient_at(model, _POINTS), model.sigma_g
        # The tangent of the sphere trace(Σ_G²) = P, where the paper subtracts the mean.
        direction = _unit(gradient - (gradient @ sigma_g) * sigma_g)
        return lambda step: replace(model, sigma_g=_unit(np.abs(sigma_g + step * direction)))

    return _ascend(replace(model, sigma_g=_unit(np.abs(model.sigma_g))), uphill, tolerance)


def optimize_rotation(model: EquivalentModel, tolerance: float = 1e-4) -> Outcome:
    """Algorithm 2: steepest ascent on the unitary group. Do not start it from the saddle Φ = I.

    >>> from dataclasses import replace
    >>> model = EquivalentModel.from_channel([[1, 0], [0, 0.1]], snr_db=10, modulation="qpsk")
    >>> better, history = optimize_rotation(replace(model, phi=[[0.96, 0.28], [-0.28, 0.96]]))
    >>> better.rate().value > model.rate().value + 0.5
    True
    """
    from scipy.linalg import expm

    def uphill(model: EquivalentModel) -> Path:
        gradient, phi = rotation_gradient_at(model, _POINTS), model.phi
        direction = _unit(gradient @ phi.conj().T - phi @ gradient.conj().T)
        return lambda step: replace(model, phi=expm(step * direction) @ phi)

    return _ascend(model, uphill, tolerance)


def optimize_distribution(
    model: EquivalentModel, tolerance: float = 1e-4, steps: int = 32
) -> Outcome:
    """Algorithm 3: for each stream in turn, the best of `steps` + 1 scalings Δ across its range.

    >>> model = EquivalentModel.from_channel([[1]], snr_db=8, modulation="16qam")
    >>> better, history = optimize_distribution(model)
    >>> better.amplitude_pmf.round(1).tolist()  # the probabilities of the amplitudes 1 and 3
    [[0.7, 0.3]]
    """
    candidates = _pmfs_by_scaling(
        objective_in(model).alphabet, whole_number("steps", steps, 1, 999)
    )
    history = [_rate(model)]
    while _still_rising(history, tolerance):
        best = history[-1]
        for stream in range(len(model.amplitude_pmf)):
            for candidate in candidates:
                pmf = model.amplitude_pmf.copy()
                pmf[stream] = candidate
                trial = replace(model, amplitude_pmf=pmf)
                if (rate := _rate(trial)) > best:
                    model, best = trial, rate
        history.append(best)
    return model, history


def optimize_jointly(model: EquivalentModel, tolerance: float = 1e-4, starts: int = 4) -> Outcome:
    """Algorithm 4: Algorithms 2, 1 and 3 in turn. Returns the best of `starts` runs.

    The first run starts from `model`, and the others from fixed pseudo-random rotations.

    >>> model = EquivalentModel.from_channel([[1, 0], [0, 0.1]], snr_db=10, modulation="qpsk")
    >>> better, history = optimize_jointly(model, tolerance=0.01, starts=2)
    >>> round(model.rate().value, 1), round(better.rate().value, 1)
    (2.1, 3.7)
    """

    def alternate(model: EquivalentModel) -> Outcome:
        history = [_rate(model)]
        while _still_rising(history, tolerance):
            model, _ = optimize_rotation(model, tolerance)
            model, _ = optimize_power(model, tolerance)
            model, rates = optimize_distribution(model, tolerance)
            history.append(rates[-1])
        return model, history

    model = replace(model, sigma_g=_unit(np.abs(model.sigma_g)))
    others = whole_number("starts", starts, 1, 999) - 1
    noise = np.random.default_rng(0).standard_normal((others, *model.phi.shape, 2))
    rotations = [model.phi, *np.linalg.qr(noise @ [1, 1j]).Q]
    runs = [alternate(replace(model, phi=phi)) for phi in rotations]
    return max(runs, key=lambda run: run[1][-1])


def _ascend(
    model: EquivalentModel, uphill: Callable[[EquivalentModel], Path], tolerance: float
) -> Outcome:
    """Follow `uphill`, halving each step for as long as that is better than the last try."""
    history = [_rate(model)]
    while _still_rising(history, tolerance):
        path, step, best = uphill(model), _LONGEST_STEP, history[-1]
        while step > _SHORTEST_STEP:
            trial = path(step)
            if (rate := _rate(trial)) > best:
                model, best = trial, rate
            elif best > history[-1]:
                break
            step /= 2
        history.append(best)
    return model, history


def _still_rising(history: list[float], tolerance: float) -> bool:
    least = real_number("tolerance", tolerance, 0, 1)
    return len(history) < 2 or (
        history[-1] - history[-2] > least and len(history) <= _MAX_ITERATIONS
    )


def _rate(model: EquivalentModel) -> float:
    channels, pmfs = model.channel[None], model.amplitude_pmf[None]
    return float(objective_in(model).rates(channels, pmfs, _POINTS)[0])


def _unit(array: np.ndarray) -> np.ndarray:
    """`array` scaled to norm 1, unless it is 0 or has that norm up to rounding already."""
    norm = np.linalg.norm(array)
    return array if norm == 0 or abs(norm - 1) < 1e-14 else array / norm


def _pmfs_by_scaling(alphabet: Alphabet, steps: int) -> np.ndarray:
    """The solutions of eq. (22) for scalings in equal ratios, and the uniform pmf.

    At the ends of the range λ is infinite, and all probability is on the largest or the smallest
    amplitude; Newton's method would never get there, so λ is found by bisection.
    """
    from scipy.optimize import brentq

    def excess(scaling: float, exponent: float) -> float:
        return float(alphabet.scale(alphabet.boltzmann(np.array(exponent)))) - scaling

    ends = np.eye(alphabet.uniform.size)[[-1, 0]]
    if alphabet.uniform.size == 1:
        return ends[:1]
    least, most = alphabet.scale(ends)
    scalings = np.geomspace(least, most, steps + 1)[1:-1]
    exponents = np.array([brentq(partial(excess, scaling), -10, 10) for scaling in scalings])
    return np.vstack([ends, alphabet.uniform, alphabet.boltzmann(exponents)])
