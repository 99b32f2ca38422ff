"""Index calculation as pure functions: no database, clock or network."""
