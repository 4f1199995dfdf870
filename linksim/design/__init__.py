"""Precoders and input distributions for finite alphabets."""

from linksim.design.baselines import Equal, NoPrecoding, Waterfilling
from linksim.design.grid import nodes_solved
from linksim.design.optimised import Joint, Mercury, Precoder

DESIGNS: dict[str, type] = {
    "equal": Equal,
    "none": NoPrecoding,
    "waterfilling": Waterfilling,
    "mercury": Mercury,
    "precoder": Precoder,
    "joint": Joint,
}

__all__ = [
    "DESIGNS", "Equal", "Joint", "Mercury", "NoPrecoding", "Precoder", "Waterfilling",
    "nodes_solved",
]  # fmt: skip
