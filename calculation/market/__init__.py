"""Market data as arrays."""
