"""Small phrases for messages, in which users' text stays text."""

from collections.abc import Iterable, Mapping


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def shown(text: object, longest: int = 60) -> str:
    """A user's text in quotes, cut short if it is long."""
    whole = str(text)
    return repr(whole if len(whole) <= longest else whole[: longest - 3] + "...")


def listed(texts: Iterable[object], most: int = 8, longest: int = 60) -> str:
    items = list(texts)
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(shown(item, longest) for item in items[:most]) + more


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey and a font cannot draw."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def brief_rates(rates: Mapping[str, float]) -> str:
    """An eta of 0 goes without saying."""
    told = ((name, rate) for name, rate in rates.items() if rate or name != "eta")
    return ", ".join(f"{name} {rate:.4g}" for name, rate in told)
