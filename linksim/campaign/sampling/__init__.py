"""Rare fades: importance sampling, and the outage limit."""
