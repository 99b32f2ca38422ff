"""Checking what a selection party submits against its mandate. Every comparison is in exact decimals."""
