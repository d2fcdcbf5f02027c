"""Keep users' text as text, wherever it is shown."""


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey and a font cannot draw."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
