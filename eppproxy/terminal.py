"""A peer's text, or a file's, on an operator's terminal."""


def printable(text: str) -> str:
    """Spell out the characters that could move the cursor, start a line, hide, or turn the text around."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
