"""Text for people: counts in messages, and guards that keep text from a user or a file harmless."""


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def printable(text: str) -> str:
    """Replace control characters, with which a file or a stream could drive the terminal, by spaces."""
    return "".join(character if character.isprintable() else " " for character in text)


def as_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
