"""MIMO detectors: received vectors in, bit LLRs out."""

from linksim.detection.exhaustive import MAP, MaxLog
from linksim.detection.iterative import EP, MMSEPIC
from linksim.detection.k_best import KBest
from linksim.detection.linear import MMSE, ZF

__all__ = ["EP", "MAP", "MMSE", "MMSEPIC", "ZF", "KBest", "MaxLog"]
