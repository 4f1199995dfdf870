"""Constellations, the mapper from code bits to symbols, and the LLR demapper."""

from linksim.modulation.constellation import Constellation

__all__ = ["Constellation"]
