"""Amplitude distributions and the distribution matchers."""

from linksim.shaping.ccdm import CCDM, ConstantComposition
from linksim.shaping.distributions import composition, entropy, maxwell_boltzmann
from linksim.shaping.ess import ESS, SphereShaping

__all__ = [
    "CCDM", "ESS", "ConstantComposition", "SphereShaping", "composition", "entropy",
    "maxwell_boltzmann",
]  # fmt: skip
