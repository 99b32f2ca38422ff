"""The blocks that a definition composes: one file for each, listed in `registry.py`."""
