"""The name of each kind of matcher; the first is a link's default."""

from collections.abc import Callable
from typing import Any

from linksim.shaping.ccdm import ConstantComposition
from linksim.shaping.ess import SphereShaping

MATCHERS: dict[str, Callable[..., Any]] = {"ccdm": ConstantComposition, "ess": SphereShaping}
