"""Extrinsic information transfer (EXIT) charts of a link's detector and decoder.

ten Brink, "Convergence behavior of iteratively decoded parallel concatenated codes", IEEE Trans.
Commun. 49(10), 2001.
"""

from linksim.exit_charts.chart import Curve, plot, trajectory
from linksim.exit_charts.measuring import decoder_curve, detector_curve

__all__ = ["Curve", "decoder_curve", "detector_curve", "plot", "trajectory"]
