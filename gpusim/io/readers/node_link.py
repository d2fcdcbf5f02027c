"""JSON with a list of nodes and one of links: networkx, D3, Cytoscape, vis.js, graphology."""

import json
import re
from typing import Any

from gpusim.errors import InputError
from gpusim.graphs.labels import is_whole
from gpusim.io.readers.listing import Listing, ReadRequest
from gpusim.io.readers.records import Records, counting
from gpusim.io.tables.columns import plain_name
from gpusim.progress import OnProgress, stage
from gpusim.wording import listed, shown

_END_KEYS = (("source", "target"), ("from", "to"), ("src", "dst"))
_INNER = ("metadata", "attributes", "data")
_NOT_SPACE = re.compile(r"\S")
_EXPECTED = 'Write {"nodes": [{"id": "a"}, ...], "links": [{"source": "a", "target": "b"}, ...]}.'


def _parse(name: str, data: bytes) -> Any:
    """One document; or a list of them, from JSON lines."""
    # Numbers stay as typed, since they may be labels. With a hook, other threads and Ctrl-C get
    # their turn in a long document.
    decoder = json.JSONDecoder(
        object_hook=lambda o: o, parse_int=str, parse_float=str, strict=False
    )
    text, documents, at = data.decode(), [], 0
    try:
        while (start := _NOT_SPACE.search(text, at)) is not None:
            document, at = decoder.raw_decode(text, start.start())
            documents.append(document)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}: the JSON is damaged or cut short ({error.msg}). "
            "Correct it, or export the graph again."
        ) from None
    one_link = any(set(keys) <= _fields(documents[0]).keys() for keys in _END_KEYS)
    return documents if len(documents) > 1 or one_link else documents[0]


def _fields(item: Any) -> dict[str, Any]:
    """An item's fields, with those that some libraries keep one level down."""
    if not isinstance(item, dict):
        return {}
    if item.keys().isdisjoint(_INNER) and all(map(str.islower, item)):
        return item
    inner = [item[key] for key in _INNER if isinstance(item.get(key), dict)]
    fields = {key: value for part in (*inner, item) for key, value in part.items()}
    return {plain_name(key): value for key, value in fields.items() if not key.islower()} | fields


def _text(value: Any) -> str:
    """networkx writes a tuple as a list."""
    if isinstance(value, list):
        return f"({', '.join(map(_text, value))})"
    return str(value)


def _key(node: Any) -> str | None:
    if not isinstance(node, dict):
        return None if node is None else _text(node)
    fields = _fields(node)
    return next((_text(fields[key]) for key in ("id", "key") if fields.get(key) is not None), None)


def _label(node: Any) -> str | None:
    fields = _fields(node)
    return next(
        (fields[key] for key in ("name", "label") if isinstance(fields.get(key), str)), None
    )


def _identity(node: Any) -> str | None:
    key = _key(node)
    return _label(node) if key is None else key


def _parts(name: str, document: Any) -> tuple[dict[str, Any], list[Any], list[Any]]:
    """The graph's own fields, its nodes and its links."""
    top = {"links": document} if isinstance(document, list) else _fields(document)
    for wrapper in ("graph", "elements"):
        if "nodes" not in top and isinstance(top.get(wrapper), dict):
            top = top | _fields(top[wrapper])
    nodes = top.get("nodes") or []
    links = next((top[key] for key in ("links", "edges") if top.get(key)), None)
    if isinstance(nodes, dict):
        nodes = [_fields(node) | {"id": key} for key, node in nodes.items()]
    if links is None and isinstance(top.get("adjacency"), list) and isinstance(nodes, list):
        lists = zip(nodes, top["adjacency"], strict=False)
        links = [
            _fields(other) | {"source": node, "target": other}
            for node, others in lists
            for other in (others if isinstance(others, list) else [None])
        ]
    if links is None and top.keys() & {"links", "edges"}:
        links = []
    if not isinstance(nodes, list) or not isinstance(links, list):
        raise InputError(f"{name} is JSON without a list of links or edges. {_EXPECTED}")
    return top, nodes, links


def _ends(name: str, number: int, link: Any) -> tuple[str, str, dict[str, Any]]:
    if isinstance(link, list) and len(link) in (2, 3):
        rest = link[2] if link[2:] else {}
        others = rest if isinstance(rest, dict) else {"weight": rest}
        link = others | {"source": link[0], "target": link[1]}
    fields = _fields(link)
    for keys in _END_KEYS:
        source, target = (_identity(fields.get(key)) for key in keys)
        if source is not None and target is not None:
            return source, target, {k: v for k, v in fields.items() if k not in keys}
    found = f" (it has {listed(fields, 6)})" if fields else ""
    raise InputError(
        f"{name}: link {number} lacks a source or a target{found}. Call its ends source and "
        "target, from and to, or src and dst."
    )


def _flag(value: Any) -> bool | None:
    return {"true": True, "1": True, "false": False, "0": False}.get(str(value).strip().lower())


def _refers_by_place(mentioned: set[str], known: list[str | None]) -> bool:
    """D3 and early networkx refer to a node by its place in the list, whatever its id."""
    if not known or not all(is_whole(end) and int(end) < len(known) for end in mentioned):
        return False
    unknown = mentioned.difference(known)
    numbered = all(key is not None and is_whole(key) for key in known)
    # Among numbered ids, only a 0 that is none of them shows that places are meant.
    return None in known or ("0" in unknown if numbered else bool(unknown))


def read_node_link(name: str, data: bytes, request: ReadRequest) -> Listing:
    with stage(f"Reading {name}", len(data) / 4e6) as report:
        return _read(name, data, request, report)


def _read(name: str, data: bytes, request: ReadRequest, report: OnProgress) -> Listing:
    try:
        top, nodes, links = _parts(name, _parse(name, data))
        edges = [_ends(name, *link) for link in enumerate(counting(links, report, 0.1, 0.8), 1)]
        known, labels = [_identity(node) for node in nodes], [_label(node) for node in nodes]
    except RecursionError:
        raise InputError(f"{name} is nested too deeply to be a graph. Flatten it.") from None
    by_place = _refers_by_place({end for edge in edges for end in edge[:2]}, known)
    records = Records(name, request.weight)
    for place, (key, label) in enumerate(zip(known, labels, strict=True)):
        if by_place:
            records.add_node(str(place), key)
        elif key is None:
            raise InputError(f"{name}: the node {shown(nodes[place])} has no id. {_EXPECTED}")
        else:
            records.add_node(key, label)
    for source, target, fields in counting(edges, report, 0.8):
        one_way = False if _flag(fields.get("undirected")) else _flag(fields.get("directed"))
        records.add_edge(source, target, fields, one_way)
    kind = str(_fields(top.get("options")).get("type"))
    directed = {"directed": True, "mixed": True, "undirected": False}.get(
        kind, _flag(top.get("directed"))
    )
    return records.listing("node-link JSON", directed, prefer_labels=by_place)
