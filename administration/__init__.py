"""The Django project, and the apps that run the indices."""

import calculation  # noqa: F401  It keeps the released names of every package importable.
