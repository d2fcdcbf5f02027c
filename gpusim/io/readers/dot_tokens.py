"""Split Graphviz DOT text into names and punctuation."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gpusim.errors import InputError
from gpusim.wording import shown

SKIP = r"(?:\s++|//[^\n]*+|/\*(?s:.*?)\*/|#[^\n]*+)*+"
# Wider than Graphviz, which would split 10.0.0.1, 3com and web-1 in two.
_TOKEN = re.compile(
    rf'{SKIP}(?:(?P<mark>--|->|[{{}}\[\];,=:+]|\Z)|"(?P<quoted>(?:[^"\\]++|\\(?s:.))*+)"'
    r"|(?P<bare>-?(?:[\w.]|[^\x00-\x7f]|(?<=\w)-(?=\w))++)|(?P<html><))"
)
_ESCAPE = re.compile(r"\\(.)", re.DOTALL)
_ANGLE = re.compile("[<>]")
_KEYWORDS = {"strict", "graph", "digraph", "subgraph", "node", "edge"}


class Token(NamedTuple):
    """`kind` is 'name', a keyword, a punctuation mark, or '' at the end."""

    kind: str
    text: str
    at: int


def failure(name: str, text: str, at: int, problem: str) -> InputError:
    return InputError(f"{name}, line {text.count(chr(10), 0, at) + 1}: {problem}")


def _unescape(escape: re.Match[str]) -> str:
    return {'"': '"', "\n": ""}.get(escape[1], escape[0])


def tokens(name: str, text: str) -> Iterator[Token]:
    at = 0
    while found := _TOKEN.match(text, at):
        at = found.end()
        if found["bare"]:
            word = found["bare"].lower()
            yield Token(word if word in _KEYWORDS else "name", found["bare"], at)
        elif found["quoted"] is not None:
            yield Token("name", _ESCAPE.sub(_unescape, found["quoted"]), at)
        elif found["html"]:
            depth, start = 1, at
            while depth and (angle := _ANGLE.search(text, at)):
                depth, at = depth + (1 if angle[0] == "<" else -1), angle.end()
            if depth:
                raise failure(name, text, start, "this < is never closed. Add its >.")
            yield Token("name", text[start : at - 1], at)
        else:
            yield Token(found["mark"], found["mark"], at)
    at = len(text) - len(text[at:].lstrip())
    rest = shown(text[at : at + 200].partition("\n")[0])
    raise failure(name, text, at, f"cannot read {rest}. Put the whole name between quotes.")
