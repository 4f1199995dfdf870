"""Precoders and input distributions for finite alphabets."""

from linksim.design.baselines import Equal, NoPrecoding, Waterfilling

DESIGNS: dict[str, type] = {"equal": Equal, "none": NoPrecoding, "waterfilling": Waterfilling}


def nodes_solved() -> int:
    """How many grid nodes this process has solved."""
    return 0


__all__ = ["DESIGNS", "Equal", "NoPrecoding", "Waterfilling", "nodes_solved"]
