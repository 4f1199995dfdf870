"""The outage limit: how often even Gaussian input with waterfilling cannot carry the rate."""

from linksim.campaign.sampling.outage.limit import outage_limit, outage_limit_of

__all__ = ["outage_limit", "outage_limit_of"]
