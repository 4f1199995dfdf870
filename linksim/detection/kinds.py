"""The name of each kind of detector; the first is a link's default."""

from linksim.detection.exhaustive import MAP, MaxLog
from linksim.detection.iterative import EP, MMSEPIC
from linksim.detection.k_best import KBest
from linksim.detection.linear import MMSE, ZF

DETECTORS: dict[str, type] = {
    "mmse": MMSE,
    "zf": ZF,
    "map": MAP,
    "max-log": MaxLog,
    "k-best": KBest,
    "ep": EP,
    "mmse-pic": MMSEPIC,
}
