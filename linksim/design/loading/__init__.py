"""Choosing the QAM order, the entropy and the power of each eigenmode."""
