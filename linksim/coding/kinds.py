"""The name of each kind of code and of decoder; the first is a link's default."""

from collections.abc import Callable
from typing import Any

from linksim.coding.code_file import read_code
from linksim.coding.decoders import MinSum, SumProduct
from linksim.coding.dvbs2 import DVBS2
from linksim.coding.gallager import gallager_code
from linksim.coding.nr import NR, NRTransport
from linksim.coding.uncoded import Uncoded

CODES: dict[str, Callable[..., Any]] = {
    "dvbs2": DVBS2,
    "file": read_code,
    "pyldpc": gallager_code,
    "none": Uncoded,
    "nr": NR,
    "nr-transport": NRTransport,
}
DECODERS: dict[str, Callable[..., Any]] = {"sum-product": SumProduct, "min-sum": MinSum}
