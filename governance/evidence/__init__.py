"""Evidence that an outsider can check with no database."""
