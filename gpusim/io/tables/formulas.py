"""Keep a spreadsheet from running text as a formula, in a way that can be undone."""

import re

# Apostrophes count too, so that text which already looks guarded comes back unchanged.
_RISKY = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?")


def guard(text: str) -> str:
    return "'" + text if _RISKY.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _RISKY.match(text) else text
