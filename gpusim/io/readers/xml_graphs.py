"""GraphML and GEXF, read as a stream of elements."""

from dataclasses import dataclass, field
from xml.parsers import expat

from gpusim.errors import InputError, warn
from gpusim.io.readers.listing import Listing, ReadRequest
from gpusim.io.readers.records import Records
from gpusim.io.tables.markup import check_depth, safe_parser
from gpusim.progress import stage
from gpusim.wording import counted, listed, shown

_FORMATS = {"graphml": "GraphML", "gexf": "GEXF"}
_ONE_WAY = dict.fromkeys(("directed", "true", "1"), True)
_ONE_WAY |= dict.fromkeys(("undirected", "mutual", "false", "0"), False)
_GEXF_EDGE_FIELDS = ("id", "source", "target", "type")
_PIECE = 1 << 20


@dataclass
class _Element:
    tag: str
    attributes: dict[str, str]
    values: dict[str, str] = field(default_factory=dict)
    text: list[str] = field(default_factory=list)


class _Reader:
    """The two formats differ in the names of things, and hardly in their structure."""

    def __init__(self, name: str, weight: str | None) -> None:
        self.name, self.records = name, Records(name, weight)
        self.format, self.graphs = "", 0
        self.directed: bool | None = None
        self.groups: list[str] = []  # Nodes that hold a graph, as yEd's boxes do.
        self._open: list[_Element] = []
        self._titles: dict[tuple[str, str], str] = {}
        self._edge_defaults: dict[str, str] = {}
        self.parser = safe_parser(name, "utf-8")
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = lambda text: self._open[-1].text.append(text)

    def _fail(self, problem: str) -> InputError:
        return InputError(f"{self.name}, line {self.parser.CurrentLineNumber}: {problem}")

    def _enclosing(self, *tags: str) -> _Element | None:
        return next((element for element in reversed(self._open) if element.tag in tags), None)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if not self._open:
            if tag not in _FORMATS:
                raise self._fail(f"this XML is {shown(tag)}. Export the graph as GraphML or GEXF.")
            self.format = _FORMATS[tag]
        elif self._open[-1].tag in ("data", "") and self.format == "GraphML":
            # Whatever an editor keeps inside <data> is not part of the graph.
            tag = tag if tag == "NodeLabel" else ""
        elif tag == "graph" and len(self._open) == 1:
            self.graphs += 1
            self.directed = self.directed if self.graphs > 1 else self._direction(attributes)
        elif tag == "graph" and self._open[-1].tag == "node" and self.graphs == 1:
            self.groups.append(self._open[-1].attributes.get("id", ""))
        elif tag == "hyperedge":
            raise self._fail("a hyperedge joins more than two nodes. Replace it with edges.")
        self._open.append(_Element(tag, attributes))
        check_depth(len(self._open), self.name)

    def _direction(self, attributes: dict[str, str]) -> bool | None:
        for key in ("edgedefault", "defaultedgetype", "directed", "type"):
            if (word := attributes.get(key, "mixed").strip().lower()) != "mixed":
                if word not in _ONE_WAY:
                    raise self._fail(f"{key} is {shown(word)}. Write directed or undirected.")
                return _ONE_WAY[word]
        return None

    def _needed(self, element: _Element, key: str) -> str:
        if key not in element.attributes:
            raise self._fail(f"<{element.tag}> has no {key}. Add one.")
        return element.attributes[key]

    def _end(self, _: str) -> None:
        element = self._open.pop()
        tag, attributes = element.tag, element.attributes
        if self.graphs > 1 or not self._open:
            return
        if tag in ("data", "attvalue", "NodeLabel"):
            if owner := self._enclosing("node", "edge", "port", "graph"):
                key = (
                    attributes.get("key") or attributes.get("for") or attributes.get("id", "label")
                )
                value = attributes.get("value", "".join(element.text).strip())
                owner.values[self._titles.get((owner.tag, key), key)] = value
        elif tag == "edge":
            self._add_edge(element)
        elif tag == "node":
            named = (element.values.get(key) for key in ("label", "Label", "name"))
            label = attributes.get("label") or next(filter(None, named), None)
            self.records.add_node(self._needed(element, "id"), label)
        elif tag == "default":
            self._open[-1].values["default"] = "".join(element.text).strip()
        elif tag in ("key", "attribute"):
            self._define(element)
        self._open[-1].text.clear()

    def _define(self, element: _Element) -> None:
        key = self._needed(element, "id")
        title = element.attributes.get("attr.name") or element.attributes.get("title") or key
        scope = element.attributes.get("for") or self._open[-1].attributes.get("class", "all")
        for owner in ("node", "edge") if scope == "all" else (scope,):
            self._titles[owner, key] = title
        if scope in ("edge", "all") and "default" in element.values:
            self._edge_defaults[title] = element.values["default"]

    def _add_edge(self, element: _Element) -> None:
        values = self._edge_defaults | element.values
        if self.format == "GEXF":
            own = {k: v for k, v in element.attributes.items() if k not in _GEXF_EDGE_FIELDS}
            values = self._edge_defaults | own | element.values
        directed = self._direction(element.attributes)
        if directed is None and (graph := self._enclosing("graph")) and graph is not self._open[1]:
            directed = self._direction(graph.attributes)
        ends = self._needed(element, "source"), self._needed(element, "target")
        self.records.add_edge(*ends, values, directed)


def read_xml_graph(name: str, text: bytes, request: ReadRequest) -> Listing:
    reader = _Reader(name, request.weight)
    body = text.lstrip()
    try:
        with stage(f"Reading {name}") as report:
            # Before version 2.6, expat scans an unfinished tag again with every piece.
            piece = max(_PIECE, len(body) // 200)
            for start in range(0, len(body), piece):
                report(start / len(body))
                reader.parser.Parse(body[start : start + piece], start + piece >= len(body))
    except expat.ExpatError as error:
        line = error.lineno + text.count(b"\n", 0, len(text) - len(body))
        raise InputError(
            f"{name}, line {line}: the XML is damaged or cut short "
            f"({expat.ErrorString(error.code)}). Correct it, or export the graph again."
        ) from None
    if reader.graphs > 1:
        warn(f"{name} holds {counted(reader.graphs, 'graph')}, and only the first was read.")
    # In GEXF the weight is 1 by default, and Gephi leaves it out.
    implied = reader.format == "GEXF" and (request.weight or "").casefold() == "weight"
    listing = reader.records.listing(reader.format, reader.directed, weight_implied=implied)
    if groups := reader.groups:
        listing.notes.append(
            f"{counted(len(groups), 'group')} among the nodes ({listed(groups, 3)})"
        )
    return listing
