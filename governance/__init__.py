"""The Django apps that decide. They act by appending events that `administration` defines."""

import calculation  # noqa: F401  It keeps the released names of every package importable.
