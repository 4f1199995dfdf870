"""Limits that more than one block keeps to."""

MAX_ANTENNAS = 64
MAX_SNR_DB = 400.0
MAX_SEED = 2**63 - 1

# The built-in detectors saturate here: e^-60 is still a normal float32, and far beyond any
# probability that a simulation can resolve.
MAX_LLR = 60.0
