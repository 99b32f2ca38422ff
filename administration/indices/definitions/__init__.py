"""Finding, registering, amending and previewing the definition of an index."""
