"""The steps that select stocks: one file for each method, listed in `registry.py`."""
