"""Counts, their intervals, and when there are enough."""
