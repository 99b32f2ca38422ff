"""The ways to weight selected stocks: one file for each method, listed in `registry.py`."""
