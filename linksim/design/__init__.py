"""Precoders and input distributions for finite alphabets: for one channel, or inside a link."""

from linksim.design.algorithms import (
    optimize_distribution,
    optimize_jointly,
    optimize_power,
    optimize_rotation,
)
from linksim.design.baselines import Equal, NoPrecoding, Waterfilling
from linksim.design.estimate import Estimate
from linksim.design.grid import nodes_solved as nodes_solved  # internal: the runner's progress
from linksim.design.kinds import DESIGNS as DESIGNS  # internal: the catalogue of kinds
from linksim.design.model import EquivalentModel, power_gradient, rotation_gradient
from linksim.design.optimised import Joint, Mercury, Precoder
from linksim.design.rates import bmd_rate, capacity, mutual_information
from linksim.design.standalone import DesignResult, optimize

__all__ = [
    "DesignResult", "Equal", "EquivalentModel", "Estimate", "Joint", "Mercury", "NoPrecoding",
    "Precoder", "Waterfilling", "bmd_rate", "capacity", "mutual_information", "optimize",
    "optimize_distribution", "optimize_jointly", "optimize_power", "optimize_rotation",
    "power_gradient", "rotation_gradient",
]  # fmt: skip
