"""LLRs that hold a given amount of information, and the information that given LLRs hold.

A sign is +1 for the bit 0 and −1 for the bit 1.
"""

import functools

import numpy as np
from scipy import optimize

# LLRs of this standard deviation lack less than 1e-9 bit.
_SURE_DEVIATION = 13.0
_LOG_SCALES = (-7.0, 5.0)


def gaussian_information(deviation: float) -> float:
    """J(σ): the bits of information in an LLR of mean σ²/2 and standard deviation σ."""
    normal = np.linspace(-12, 12, 2001)
    density = np.exp(-(normal**2) / 2)
    lacking = np.logaddexp(0, -deviation * (deviation / 2 + normal)) / np.log(2)
    return float(1 - np.average(lacking, weights=density))


@functools.lru_cache(256)
def gaussian_deviation(information: float) -> float:
    """The inverse of `gaussian_information`."""
    if information < 1e-12:
        return 0.0
    if information >= gaussian_information(_SURE_DEVIATION):
        return _SURE_DEVIATION
    return optimize.brentq(lambda s: gaussian_information(s) - information, 0, _SURE_DEVIATION)


def gaussian_llrs(signs: np.ndarray, normals: np.ndarray, information: float) -> np.ndarray:
    """Float32 LLRs of the bits `signs` that hold `information`, from standard normal numbers."""
    deviation = gaussian_deviation(information)
    return (deviation * (deviation / 2 * signs + normals)).astype(np.float32)


def information_in(signed_llrs: np.ndarray) -> float:
    """The bits of information in each LLR, given their products with the signs that were sent.

    It is 1 − mean log₂(1 + e^(−s·L)) with the best factor s. For exact LLRs s is 1, and this is
    the mutual information; for others, such as min-sum's, it is a lower bound on it.
    """
    values = signed_llrs.astype(np.float32).ravel()

    def lacking(log_scale: float) -> float:
        scaled = np.float32(np.exp(log_scale)) * values
        terms = np.maximum(-scaled, 0) + np.log1p(np.exp(-np.minimum(np.abs(scaled), 60)))
        return terms.mean(dtype=float) / np.log(2)

    best = optimize.minimize_scalar(lacking, bounds=_LOG_SCALES, options={"xatol": 0.01})
    return max(1 - float(best.fun), 0.0)
