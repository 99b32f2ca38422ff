"""The pages that draw on every app: today, and search."""
