"""Amplitude distributions and the distribution matcher."""

from linksim.shaping.distributions import composition, entropy, maxwell_boltzmann

__all__ = ["composition", "entropy", "maxwell_boltzmann"]
