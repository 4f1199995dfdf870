"""Constellations, the mapper from code bits to symbols, and the LLR demapper."""

from linksim.modulation.constellation import Constellation
from linksim.modulation.mapper import Mapper

__all__ = ["Constellation", "Mapper"]
