from governance.disruption import measures  # noqa: F401  They register themselves.
