"""The pages through which data comes in."""
