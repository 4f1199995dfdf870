"""Error-correcting codes and their decoders."""

from linksim.coding.code_file import read_code
from linksim.coding.decoders import MinSum, SumProduct
from linksim.coding.dvbs2 import DVBS2
from linksim.coding.gallager import gallager_code
from linksim.coding.ldpc import LDPCCode
from linksim.coding.nr import MCS, NR, NRTransport, transport_block_size
from linksim.coding.uncoded import Uncoded

__all__ = [
    "DVBS2",
    "MCS",
    "NR",
    "LDPCCode",
    "MinSum",
    "NRTransport",
    "SumProduct",
    "Uncoded",
    "gallager_code",
    "read_code",
    "transport_block_size",
]
