"""Reading what an index has published: its levels, compositions, records and explanations."""
