"""Finds the SNR at which a curve reaches a target FER."""
