"""Phrases for messages."""


def counted(count: int, noun: str) -> str:
    """Such as "1 seed" or "2,000 seeds"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
