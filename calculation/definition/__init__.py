"""The TOML schema of an index, and its validation."""
