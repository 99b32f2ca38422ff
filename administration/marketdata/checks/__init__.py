"""Data checks: pure functions from market data to findings."""
