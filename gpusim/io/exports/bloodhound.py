"""The JSON in which a directory comes: SharpHound's, Neo4j's APOC export, and OpenGraph."""

import json
import re
from collections.abc import Callable
from typing import Any

from gpusim.errors import InputError
from gpusim.io.exports.directory import TYPES, Directory, Record
from gpusim.io.exports.parts import ExportFile
from gpusim.io.exports.rights import spelt
from gpusim.io.exports.sharphound import SharpHound
from gpusim.io.tables.decoding import decode
from gpusim.io.tables.opening import Content
from gpusim.progress import OnProgress
from gpusim.resources import require_memory
from gpusim.wording import shown

TITLES = {"sharphound": "SharpHound", "apoc": "APOC JSON lines", "opengraph": "OpenGraph"}
# Each is a pattern for the start of a file, and one that must come somewhere after it.
_SIGNATURES = {
    "sharphound": (
        r'"(?:data|meta|users|computers|groups|domains|ous|gpos|sessions)"',
        r'"(?:ObjectIdentifier|Aces|ComputerSID)"\s*:|"meta"\s*:\s*\{(?=[^{}]*"type")[^{}]*"count"',
    ),
    "apoc": (
        r'(?!.*"(?:nodes|links|edges)"\s*:\s*\[)(?=.*"type"\s*:\s*"(?:node|relationship)")',
        r'"labels?"\s*:.*\}\s*(?:\n\s*\{|$)',
    ),
    "opengraph": (
        r'(?s:.*?)"graph"\s*:\s*\{\s*"(?:nodes|edges)"',
        r'"kinds"\s*:\s*\[|"start"\s*:\s*\{',
    ),
}


def recognise(head: str) -> str | None:
    for format, (start, inside) in _SIGNATURES.items():
        if re.match(rf"\s*+\{{\s*+{start}", head) and re.search(inside, head):
            return format
    return None


def _lower(pairs: list[tuple[str, Any]]) -> Record:
    return {key.lower(): value for key, value in pairs}


class CollectionReader:
    """Adds files to one directory. Call `finish` after the last."""

    def __init__(self, encoding: str | None) -> None:
        self.directory, self._encoding = Directory(), encoding
        self._neo4j: dict[str, int] = {}
        self._by_name: list[tuple[str, Record]] = []

    def read(self, part: ExportFile, format: str, report: OnProgress) -> None:
        readers = {"sharphound": self._sharphound, "apoc": self._apoc, "opengraph": self._opengraph}
        try:
            readers[format](part, report)
        except InputError:
            raise
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"{part.name} is damaged or cut short ({error}). Get a fresh copy."
            ) from None
        except (KeyError, TypeError, AttributeError) as error:
            fault = f"{error} is missing" if isinstance(error, KeyError) else error
            raise InputError(
                f"{part.name} is not laid out as {TITLES[format]} is ({fault}). Export it again."
            ) from None

    def _parse(self, part: ExportFile, report: OnProgress, take: Callable[[Record], Any]) -> Any:
        """`take` may put something small in the place of each object, as soon as it is whole."""
        data = bytearray()
        for piece in part.pieces(lambda _: None):
            data += piece
            require_memory(5 * len(data), f"Reading {part.name}", "Collect fewer objects at once.")
        text = decode(Content(part.name, "", bytes(data)), self._encoding).decode()
        del data
        total, done = text.count("{"), 0

        def hook(pairs: list[tuple[str, Any]]) -> Any:
            nonlocal done
            if not (done := done + 1) % 4096:
                report(done / total)
            return take(_lower(pairs))

        return json.loads(text, object_pairs_hook=hook)

    def _sharphound(self, part: ExportFile, report: OnProgress) -> None:
        reader = SharpHound(self.directory)
        reader.finish(self._parse(part, report, reader.take), part.name)

    def _add_node(self, id: object, kinds: list[str], properties: Record) -> int:
        node = self.directory.node(id)
        entry, types = self.directory.entries[node], [kind.lower() for kind in kinds]
        entry.describe(properties)
        entry.type = next((type for type in types if type in TYPES), entry.type or "other")
        entry.high_value |= "tag_tier_zero" in types
        return node

    def _add_edge(self, source: int, kind: str, target: int, edge: Record) -> None:
        if (edge.get("properties") or {}).get("traversable") is False:
            kind += " (not traversable)"
        else:
            self.directory.assumed.add(spelt(kind))
        self.directory.link(source, kind, target)

    def _apoc(self, part: ExportFile, report: OnProgress) -> None:
        waiting = []
        for block in part.blocks(self._encoding, report):
            for line in filter(bytes.strip, block.split(b"\n")):
                record = json.loads(line, object_pairs_hook=_lower)
                if record["type"] == "node":
                    self._add_neo4j_node(record)
                elif all(str(record[end]["id"]) in self._neo4j for end in ("start", "end")):
                    self._add_relationship(record)
                else:
                    waiting.append(record)
        for record in waiting:
            self._add_relationship(record)

    def _add_neo4j_node(self, record: Record) -> None:
        """Neo4j's ids hold within one export, so objects go by their objectid if they have one."""
        properties = record.get("properties") or {}
        id = properties.get("objectid") or record["id"]
        self._neo4j[str(record["id"])] = self._add_node(id, record.get("labels", []), properties)

    def _add_relationship(self, record: Record) -> None:
        for end in (record["start"], record["end"]):
            if str(end["id"]) not in self._neo4j:
                self._add_neo4j_node(end)
        source, target = (self._neo4j[str(record[end]["id"])] for end in ("start", "end"))
        self._add_edge(source, record["label"], target, record)

    def _opengraph(self, part: ExportFile, report: OnProgress) -> None:
        graph = self._parse(part, report, lambda record: record)["graph"]
        for node in graph.get("nodes") or ():
            self._add_node(node["id"], node.get("kinds") or [], node.get("properties") or {})
        for edge in graph.get("edges") or ():
            ends = edge["start"], edge["end"]
            ways = {end.get("match_by") or "id" for end in ends}
            for way in ways - {"id", "name"}:
                raise InputError(
                    f"{part.name}: an edge finds its end by {shown(way)}. Use match_by id or name."
                )
            if ways == {"id"}:
                source, target = (self.directory.node(end["value"]) for end in ends)
                self._add_edge(source, edge["kind"], target, edge)
            else:
                kept = {
                    key: {**edge[key], "value": str(edge[key]["value"])} for key in ("start", "end")
                }
                self._by_name.append((part.name, edge | kept | {"kind": str(edge["kind"])}))

    def finish(self) -> Directory:
        """An edge may name an object from a later file."""
        named: dict[str, list[int]] = {}
        for node, entry in enumerate(self.directory.entries if self._by_name else ()):
            named.setdefault(entry.name.upper(), []).append(node)
        for file, edge in self._by_name:
            ends = []
            for end in (edge["start"], edge["end"]):
                if end.get("match_by") != "name":
                    ends.append(self.directory.node(end["value"] or "?"))
                    continue
                found = named.get(end["value"].upper(), [])
                kind = str(end.get("kind")).lower()
                found = [
                    n for n in found if kind not in TYPES or self.directory.entries[n].type == kind
                ]
                if len(found) != 1:
                    raise InputError(
                        f"{file}: an edge names {shown(end['value'])}, which fits {len(found)} "
                        "nodes. Give the file of those nodes too, or match the edge by id."
                    )
                ends += found
            self._add_edge(ends[0], edge["kind"], ends[1], edge)
        return self.directory
