"""Files in: readers, loads, calendars, and market data as known at a ledger position."""
