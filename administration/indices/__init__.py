"""Definitions, runs and level versions."""
