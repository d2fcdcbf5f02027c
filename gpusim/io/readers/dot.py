"""Graphviz DOT: chains, subgraphs and ports included."""

import re
from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

from gpusim.errors import InputError, warn
from gpusim.io.readers import mulval
from gpusim.io.readers.listing import Listing, ReadRequest
from gpusim.io.readers.records import Records
from gpusim.io.tables.markup import check_depth
from gpusim.progress import OnProgress, stage
from gpusim.wording import counted, shown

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


Attributes = dict[str, str]
MAX_IMPLIED = 10**7
_ONE_WAY = {"forward": True, "back": True, "both": False, "none": False}


class _Parser:
    def __init__(self, name: str, text: str, weight: str | None, report: OnProgress) -> None:
        self._report = report
        self._name, self._text, self._tokens = name, text, tokens(name, text)
        self.next = next(self._tokens)
        self.records = Records(name, weight)
        self.labels: dict[str, str | None] = {}
        self.directed, self.redirected = False, 0
        self._subgraphs: dict[str, dict[str, None]] = {}
        self._implied = 0
        self._strict, self.restated = False, 0
        self._held: dict[tuple[str, str], Attributes] = {}

    def _fail(self, problem: str) -> InputError:
        return failure(self._name, self._text, self.next.at, problem)

    def _accept(self, *kinds: str) -> bool:
        if accepted := self.next.kind in kinds:
            self.next = next(self._tokens)
        return accepted

    def _expect(self, kind: str) -> str:
        token = self.next
        if not self._accept(kind):
            found = shown(token.text) if token.kind else "the end of the file"
            wanted = "a name" if kind == "name" else shown(kind)
            raise self._fail(f"expected {wanted}, but found {found}. Correct the DOT syntax.")
        return token.text

    def _identifier(self) -> str:
        text = self._expect("name")
        while self._accept("+"):
            text += self._expect("name")
        return text

    def graph(self) -> None:
        self._strict = self._accept("strict")
        self.directed = self._accept("digraph")
        if not self.directed:
            self._expect("graph")
        self._accept("name")
        self._body({}, {}, 1)
        self._accept(";")
        for (source, target), attributes in self._held.items():
            self._add(source, target, attributes)

    def _body(self, members: dict[str, None], defaults: Attributes, depth: int) -> None:
        """Statements in braces. `defaults` are the attributes that edges inherit."""
        check_depth(depth, self._name)
        self._expect("{")
        while not self._accept("}"):
            self._report(self.next.at / len(self._text))
            if self._accept("edge"):
                defaults = defaults | self._attributes()
            elif self._accept("node", "graph"):
                self._attributes()
            elif not self._accept(";"):
                self._statement(members, defaults, depth)

    def _statement(self, members: dict[str, None], defaults: Attributes, depth: int) -> None:
        first = self._identifier() if self.next.kind == "name" else None
        if first is not None and self._accept("="):
            self._identifier()
            return
        groups = [self._group(defaults, depth, first)]
        while self.next.kind in ("--", "->"):
            if (self.next.kind == "->") != self.directed:
                raise self._fail("a digraph takes ->, and a graph takes --. Change one of them.")
            self._accept("--", "->")
            groups.append(self._group(defaults, depth))
        attributes = self._attributes()
        for group in groups:
            members.update(dict.fromkeys(group))
        if first is not None and len(groups) == 1 and "label" in attributes:
            self.labels.update(dict.fromkeys(groups[0], attributes["label"]))
        for sources, targets in pairwise(groups):
            self._join(sources, targets, defaults, attributes)

    def _group(self, defaults: Attributes, depth: int, first: str | None = None) -> list[str]:
        """One end of an edge statement: a subgraph, or nodes with commas between."""
        if first is None and self.next.kind in ("subgraph", "{"):
            members: dict[str, None] = {}
            if self._accept("subgraph") and self.next.kind == "name":
                members = self._subgraphs.setdefault(self._identifier(), members)
                self._count_implied(len(members))
            if self.next.kind == "{":
                self._body(members, defaults, depth + 1)
            return list(members)
        nodes = [self._identifier() if first is None else first]
        while True:
            self.labels.setdefault(nodes[-1], None)
            while self._accept(":"):  # A port is a place on a node.
                self._identifier()
            if not self._accept(",") or self.next.kind != "name":
                return nodes
            nodes.append(self._identifier())

    def _attributes(self) -> Attributes:
        attributes = {}
        while self._accept("["):
            while not self._accept("]"):
                key = self._identifier()
                attributes[key] = self._identifier() if self._accept("=") else "true"
                self._accept(",", ";")
        return attributes

    def _count_implied(self, count: int) -> None:
        """Groups let a short file stand for very many edges."""
        self._implied += count
        if self._implied > MAX_IMPLIED:
            raise self._fail(
                f"links between groups make over {MAX_IMPLIED:,} edges, which is past the limit. "
                "List the edges one by one."
            )

    def _join(
        self, sources: list[str], targets: list[str], defaults: Attributes, own: Attributes
    ) -> None:
        self._count_implied((len(sources) - 1) * (len(targets) - 1) if sources and targets else 0)
        attributes = defaults | own
        for ends in product(sources, targets):
            if not self._strict:
                self._add(*ends, attributes)
                continue
            # A strict graph has one edge for a pair, and a repeat only changes its attributes.
            key = (ends[1], ends[0]) if not self.directed and ends[::-1] in self._held else ends
            self.restated += key in self._held
            self._held[key] = self._held[key] | own if key in self._held else attributes

    def _add(self, source: str, target: str, attributes: Attributes) -> None:
        drawn = attributes.get("dir", "")
        one_way = _ONE_WAY.get(drawn)
        self.redirected += drawn == "back" or one_way not in (None, self.directed)
        if drawn == "back":
            source, target = target, source
        self.records.add_edge(source, target, attributes, one_way)


def read_dot(name: str, data: bytes, request: ReadRequest) -> Listing:
    with stage(f"Reading {name}") as report:
        parser = _Parser(name, data.decode(), request.weight, report)
        parser.graph()
    if parser.next.kind:
        warn(f"{name}: only the first graph was read, and nothing after its closing brace.")
    for key, label in parser.labels.items():
        parser.records.add_node(key, label)
    if any(label and ":RULE " in label for label in parser.labels.values()):
        mulval.warn_of_and_nodes(name)
    listing = parser.records.listing("DOT", parser.directed)
    if parser.restated:
        listing.notes.append(f"strict, so {counted(parser.restated, 'repeated edge')} replaced")
    if parser.redirected:
        listing.notes.append(f"the dir attribute directs {counted(parser.redirected, 'edge')}")
    return listing
