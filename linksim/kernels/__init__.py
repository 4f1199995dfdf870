"""Numba and vector helpers that the blocks share."""
