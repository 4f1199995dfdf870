"""Amplitude distributions and the distribution matcher."""

from linksim.shaping.ccdm import CCDM, ConstantComposition
from linksim.shaping.distributions import composition, entropy, maxwell_boltzmann

__all__ = ["CCDM", "ConstantComposition", "composition", "entropy", "maxwell_boltzmann"]
