"""Choose the source and target columns together, so that both name hosts in the same way."""

import re

from gpusim.errors import InputError, warn
from gpusim.io.tables.cells import Row
from gpusim.io.tables.columns import plain_name
from gpusim.wording import listed, shown

NOUN = "(?:node|vertex|host|ip|id|name|label|addr|address|asn?|computer|device|machine|idx|h)"
# In order of preference. All but the first could as well be the names of two hosts.
_ROLES = (
    ("source|src|from|origin|orig", "target|tgt|trg|dst|dest|destination|to|resp"),
    ("attacker|sender|start|parent|caller", "victim|target|receiver|recipient|end|child|callee"),
    ("client|local|left|first|tail|u|i", "server|remote|right|second|head|v|j"),
    ("node|host", "neighbou?r|peer|connectsto|connectedto"),
)
_PATTERNS = [[re.compile(f"({NOUN}*)(?:{words})({NOUN}*)") for words in pair] for pair in _ROLES]
RANKS = range(len(_ROLES))
_SYNONYMS = {"(ip)?addr(ess)?": "ip", "(host|computer|device|machine)(name)?": "name", "asn": "as"}

Nouns = dict[int, str]


def candidates(row: Row, rank: int) -> list[Nouns]:
    """For the source and the target: the noun of each column that may be it, shortest first."""
    names = sorted(enumerate(plain_name(c[:60]) for c in row.cells), key=lambda pair: len(pair[1]))
    return [
        {at: _noun(found[1] + found[2]) for at, name in names if (found := role.fullmatch(name))}
        for role in _PATTERNS[rank]
    ]


def _noun(words: str) -> str:
    for pattern, usual in _SYNONYMS.items():
        words = re.sub(pattern, usual, words)
    return re.sub("node|vertex", "", words)


def best_pair(sources: Nouns, targets: Nouns) -> tuple[int, int]:
    """Two columns with the same noun; failing that, the first of each."""
    alike = ((s, t) for s in sources for t in targets if s != t and sources[s] == targets[t])
    return next(alike, (next(iter(sources)), next(iter(targets))))


def settle_pair(
    name: str, header: Row, source: int | None = None, target: int | None = None
) -> tuple[int, int]:
    """The ends under a header that names them. The user may have chosen one of the two."""
    sides = next(found for rank in RANKS if all(found := candidates(header, rank)))
    sources, targets = (
        side if chosen is None else {chosen: side.get(chosen, "")}
        for side, chosen in zip(sides, (source, target), strict=True)
    )
    source, target = best_pair(sources, targets)
    if sources[source] == targets[target]:
        return source, target
    place = f"{name}, line {header.line}"
    if len(sources) + len(targets) > 2:
        raise InputError(
            f"{place}: the ends could be any of {listed(map(header.cell, sources | targets))}, and "
            "no source and target among them are of one kind. Name two with --source and --target."
        )
    if sources[source] and targets[target]:
        warn(
            f"{place}: {shown(header.cell(source))} and {shown(header.cell(target))} may name "
            "hosts in different ways, which makes two nodes of one. Confirm them with --source "
            "and --target."
        )
    return source, target
