"""Error-correcting codes and their decoders."""

from linksim.coding.decoders import MinSum, SumProduct
from linksim.coding.dvbs2 import DVBS2
from linksim.coding.uncoded import Uncoded

__all__ = ["DVBS2", "MinSum", "SumProduct", "Uncoded"]
