"""Estimates of volatility, and the exposures that they set."""
