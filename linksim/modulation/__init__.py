"""Constellations, the mapper from code bits to symbols, and the LLR demapper."""

from linksim.modulation.constellation import Constellation
from linksim.modulation.mapper import Mapper
from linksim.modulation.points import Points, read_points
from linksim.modulation.rings import APSK16, APSK32, PSK

__all__ = ["APSK16", "APSK32", "PSK", "Constellation", "Mapper", "Points", "read_points"]
