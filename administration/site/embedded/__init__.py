"""PostgreSQL and a Redis-compatible broker, run from the binaries in two Python packages."""
