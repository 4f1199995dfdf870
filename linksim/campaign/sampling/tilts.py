"""Exponential tilts of a Gaussian vector towards low energy, and mixtures of them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

# Ratios beyond e^±300 are as good as infinite, and their squares still fit a float.
_LOG_LIMIT = 300.0
# Neighbours in a ladder lie about this many standard deviations apart, so that they overlap.
_STEP = 1.3


@dataclass(frozen=True, eq=False)
class Tilts:
    """Laws of a vector x whose true law is CN(`centre`, I).

    Law k multiplies the true density by exp(−strengths[k] · Σ gains[families[k]] · |x|²). It is
    Gaussian again, so its likelihood ratio is exact.

    Attributes:
        centre: (n,).
        gains: (families, n): what each entry adds to the energy.
    """

    centre: np.ndarray
    gains: np.ndarray
    families: np.ndarray
    strengths: np.ndarray

    @cached_property
    def variances(self) -> np.ndarray:
        """(laws, n). A tilt shrinks each entry's mean by the same factor as its variance."""
        return 1 / (1 + self.strengths[:, None] * self.gains[self.families])

    def draw(self, rng: np.random.Generator, laws: np.ndarray) -> np.ndarray:
        """A vector from each of these laws, (len(laws), n)."""
        white = rng.standard_normal((len(laws), 2 * self.centre.size)).view(complex)
        return (self.variances * self.centre)[laws] + np.sqrt(self.variances / 2)[laws] * white

    def log_ratios(self, x: np.ndarray) -> np.ndarray:
        """The log of each law's density over the true one at x (count, n), as (count, laws)."""
        energies = np.einsum("cn,fn->cf", power(x), self.gains)
        log_masses = _log_masses(self.variances, power(self.centre))
        return -self.strengths * energies[:, self.families] - log_masses

    def direction_log_ratios(self, x: np.ndarray) -> np.ndarray:
        """The same for the direction of x alone, if `centre` is 0."""
        energies = np.einsum("cn,fn->cf", power(x), self.gains) / power(x).sum(axis=1)[:, None]
        stretches = np.log1p(self.strengths * energies[:, self.families])
        return -self.centre.size * stretches - np.log(self.variances).sum(axis=1)


@dataclass(frozen=True)
class Ladder:
    """Rising tilts, the first of which is 0; a depth is ln(true mean energy / tilted one)."""

    strengths: np.ndarray
    depths: np.ndarray


def ladder(
    gains: np.ndarray, centre: np.ndarray, depth: float, most: int, rarest: float = _LOG_LIMIT / 2
) -> Ladder:
    """At most `most` steps that overlap, down to `depth` or to probabilities of e^−`rarest`."""
    log_strengths = np.arange(-18, depth + 6, 0.25)
    strengths = np.concatenate([[0], np.exp(log_strengths)]) / gains.max()
    variances, line = 1 / (1 + strengths[:, None] * gains), power(centre)
    means = (gains * variances * (1 + variances * line)).sum(axis=1)
    deviations = np.sqrt(((gains * variances) ** 2 * (1 + 2 * variances * line)).sum(axis=1))
    depths, rarities = np.log(means[0] / means), -strengths * means - _log_masses(variances, line)
    steps = np.diff(strengths) * (deviations[1:] + deviations[:-1]) / 2
    lengths = np.concatenate([[0], steps.cumsum()])
    end = min(np.interp(depth, depths, lengths), np.interp(rarest, rarities, lengths))
    rungs = end * np.linspace(0, 1, min(math.ceil(end / _STEP), most) + 1) ** 1.3
    return Ladder(np.interp(rungs, lengths, strengths), np.interp(rungs, lengths, depths))


def energy_families(gains: np.ndarray) -> np.ndarray:
    """Gains (families, n) from equal ones to the given ones, which correlation makes unequal.

    Equal gains shrink every entry. Unequal ones shrink mainly the entries that carry the power.
    """
    gains = np.maximum(gains / gains.max(), 0)
    return gains ** np.array([0] if gains.min() > 0.8 else [0, 0.5, 1])[:, None]


def ratios_of(log_ratios: np.ndarray) -> np.ndarray:
    """exp, within the range in which sums and squares of the results are safe."""
    return np.exp(np.clip(log_ratios, -_LOG_LIMIT, _LOG_LIMIT))


def mixed(ratios: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """A mixture's density over the true one, from those of its laws (count, laws)."""
    return np.einsum("ck,k->c", ratios, shares)  # not BLAS, whose sums depend on its threads


def best_shares(ratios: np.ndarray, evidence: np.ndarray, fixed: np.ndarray) -> np.ndarray:
    """The shares, at least `fixed`, that minimise the second moment Σ evidence / density.

    `ratios` (count, laws) belong to draws, and `evidence` is each one's weight times the square of
    the function whose mean is wanted.
    """
    spare = 1 - fixed.sum()
    free = np.full(fixed.size, spare / fixed.size)
    # The moment is convex in the shares; this is its fixed point.
    for _ in range(30):
        density = mixed(ratios, fixed + free)
        terms = evidence / density
        pull = np.einsum("ck,c->k", ratios, terms / terms.max() / density)
        free *= np.sqrt(pull / pull.max())
        free *= spare / free.sum()
    return fixed + free


def choose(rng: np.random.Generator, shares: np.ndarray, count: int) -> np.ndarray:
    """`count` independent indices with these probabilities."""
    return np.searchsorted(shares.cumsum()[:-1], rng.random(count), side="right")


def power(values: np.ndarray) -> np.ndarray:
    """|values|²."""
    return values.real**2 + values.imag**2


def _log_masses(variances: np.ndarray, line: np.ndarray) -> np.ndarray:
    """The log of the mean of each tilt's factor under the true law."""
    return (np.log(variances) - (1 - variances) * line).sum(axis=1)
