"""Whether one person can be the second pair of eyes for another."""


def why_not_second(second: str, first: str) -> str | None:
    """Say why the actor `second` cannot confirm what the actor `first` did, or return None if they can."""
    return "Nobody confirms what they did themselves" if second == first else None
