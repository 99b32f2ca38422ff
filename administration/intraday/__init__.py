"""Ticks, and the levels that they give during an index's hours."""
