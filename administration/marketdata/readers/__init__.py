"""From a file's bytes to a checked table in the canonical columns. Nothing here needs a database."""
