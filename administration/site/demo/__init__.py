"""A demonstration book on a seeded, synthetic market."""
