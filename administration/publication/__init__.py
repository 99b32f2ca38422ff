"""What the users of an index are told."""
