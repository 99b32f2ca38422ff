"""Calculating an index from the ledger, publishing the result, and replaying it."""
