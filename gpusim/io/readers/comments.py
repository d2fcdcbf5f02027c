"""What the comments at the top of a file declare: direction, size and dialect."""

import re
from dataclasses import dataclass

from gpusim.errors import warn

_KONECT = re.compile(r"%\s*(sym|asym|bip)\b")
_KONECT_SIZE = re.compile(r"%\s*(\d{1,18})\s+(\d{1,18})\s+(\d{1,18})\W*")
_SNAP_SIZE = re.compile(r"\bnodes\s*[:=]\s*(\d{1,18})\W+edges\s*[:=]\s*(\d{1,18})", re.IGNORECASE)
_DIRECTION = re.compile(
    r"(?<![\w./-])(?P<no>un-?|non-?|not an? |not |bi-?)?(?:directed|digraph)(?![\w-]|\.\w| by\b)"
    r"(?P<off>\s*[:=?]\s*(?:false|no|0)\b)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Declared:
    dialect: str | None = None
    directed: bool | None = None
    nodes: int | None = None
    edges: int = 0
    bipartite: bool = False


def declared_direction(comments: list[str], name: str) -> bool | None:
    said = [bool(m["no"]) == bool(m["off"]) for m in _DIRECTION.finditer("\n".join(comments))]
    if len(set(said)) > 1:
        warn(
            f"{name}: its comments say both directed and undirected, and the first was believed. "
            "Settle it with --directed or --undirected."
        )
    return said[0] if said else None


def read_comments(comments: list[str], name: str) -> Declared:
    if comments and (konect := _KONECT.match(comments[0])):
        bipartite = konect[1] == "bip"
        size = _KONECT_SIZE.fullmatch(comments[1]) if len(comments) > 1 else None
        nodes = int(size[2]) if size and size[2] == size[3] and not bipartite else None
        return Declared(
            "KONECT", konect[1] == "asym", nodes, int(size[1]) if size else 0, bipartite
        )
    directed = declared_direction(comments, name)
    if size := _SNAP_SIZE.search("\n".join(comments)):
        return Declared("SNAP", directed, int(size[1]), int(size[2]))
    return Declared(None, directed)
