"""The API routes through which data comes in."""
