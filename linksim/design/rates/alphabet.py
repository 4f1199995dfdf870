"""One real dimension of a modulation, under many amplitude distributions at once."""

from functools import cache, cached_property

import numpy as np

from linksim.modulation import Constellation
from linksim.shaping import entropy


class Alphabet:
    """The array counterpart of `Constellation`: a pmf is (..., amplitudes), with any batch axes.

    Attributes:
        integers: (2^levels,), the odd integers of one real dimension, indexed by their label.
        ascending: (2^levels,), the labels from the lowest integer to the highest.
        label_bits: (2^levels, levels).
        most_entropy: H(A) of uniform amplitudes, in bits.
    """

    def __init__(self, modulation: str) -> None:
        uniform = Constellation(modulation)
        self.bits, self.dimensions, self.levels = uniform.bits, uniform.dimensions, uniform.levels
        self.uniform = uniform.amplitude_pmf[0]
        self.most_entropy = float(self.levels - 1)
        self.integers = np.rint(uniform.ask_points[0] / uniform.scale[0])
        self.ascending = np.argsort(self.integers)
        self.label_bits = uniform.labels[: self.integers.size, -self.levels :]
        self._amplitude_of_label = (np.abs(self.integers) // 2).astype(np.intp)
        self._energies = (2.0 * np.arange(self.uniform.size) + 1) ** 2

    def scale(self, pmf: np.ndarray) -> np.ndarray:
        """(...): the factor Δ from the odd integers to symbols of unit power."""
        return 1 / np.sqrt(self.dimensions * (pmf @ self._energies))

    def points(self, pmf: np.ndarray) -> np.ndarray:
        """(..., 2^levels): the values of one real dimension, indexed by their label."""
        return self.scale(pmf)[..., None] * self.integers

    def probs(self, pmf: np.ndarray) -> np.ndarray:
        """(..., 2^levels): the probability of each of `points`."""
        return pmf[..., self._amplitude_of_label] / 2

    def boltzmann(self, exponent: np.ndarray) -> np.ndarray:
        """The pmfs (..., amplitudes) of eq. (21), proportional to exp(exponent·a²)."""
        logits = np.multiply.outer(exponent, self._energies)
        weights = np.exp(logits - logits.max(axis=-1, keepdims=True))
        return weights / weights.sum(axis=-1, keepdims=True)

    def shaped(self, entropy_bits: np.ndarray) -> np.ndarray:
        """Maxwell–Boltzmann pmfs (..., amplitudes) whose entropies are right to about 1e-6."""
        shortfall = np.sqrt(np.maximum(self.most_entropy - entropy_bits, 0))
        return self.boltzmann(np.interp(shortfall, *self._exponent_by_shortfall))

    @cached_property
    def _exponent_by_shortfall(self) -> tuple[np.ndarray, np.ndarray]:
        """The exponent is linear in the root of the entropy's shortfall where that is small."""
        exponents = -np.append(0, np.geomspace(1e-3 / self._energies[-1], 3.0, 4000))
        shortfall = self.most_entropy - entropy(self.boltzmann(exponents))
        return np.sqrt(np.maximum(shortfall, 0)), exponents


@cache
def alphabet_of(modulation: str) -> Alphabet:
    """The shared `Alphabet` of a modulation's standard name."""
    return Alphabet(modulation)
