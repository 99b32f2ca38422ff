"""Blocks that turn one or more level series into another."""
