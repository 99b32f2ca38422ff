"""The kinds of data file: one module for each, listed in `registry.py`."""
