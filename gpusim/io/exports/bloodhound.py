"""The JSON in which a directory comes: SharpHound's, Neo4j's APOC export, and OpenGraph."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any

from gpusim.errors import InputError, warn
from gpusim.io.exports.directory import TYPES, Directory
from gpusim.io.exports.parts import Part
from gpusim.io.exports.rights import spelt
from gpusim.io.tables.decoding import decode
from gpusim.io.tables.opening import Content
from gpusim.progress import OnProgress
from gpusim.resources import require_memory
from gpusim.wording import shown

Record = dict[str, Any]
"""A JSON object, with its keys in lower case: their case differs from version to version."""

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
_LOCAL_GROUPS = {
    "localadmins": ("-544", "AdminTo"),
    "remotedesktopusers": ("-555", "CanRDP"),
    "dcomusers": ("-562", "ExecuteDCOM"),
    "psremoteusers": ("-580", "CanPSRemote"),
}
# Fields that list other objects: those that control the record's own, and those that it controls.
_INWARD = {"members": "MemberOf", "allowedtoact": "AllowedToAct", "containedby": "Contains"}
_INWARD |= {"links": "GPLink"}
_OUTWARD = {
    "primarygroupsid": "MemberOf",
    "allowedtodelegate": "AllowedToDelegate",
    "hassidhistory": "HasSIDHistory",
    "dumpsmsapassword": "DumpSMSAPassword",
    "spntargets": "SQLAdmin",
    **dict.fromkeys(("childobjects", "users", "computers", "childous"), "Contains"),
}
_ID_KEYS = ("objectidentifier", "memberid", "guid", "computersid")
_SAME_FOREST = ("0", "1", "parentchild", "crosslink", "treeroot")


def recognise(head: str) -> str | None:
    for format, (start, inside) in _SIGNATURES.items():
        if re.match(rf"\s*+\{{\s*+{start}", head) and re.search(inside, head):
            return format
    return None


def _lower(pairs: list[tuple[str, Any]]) -> Record:
    return {key.lower(): value for key, value in pairs}


def _items(value: Any) -> list[Any]:
    """A field is a list, a list under Results, one item, or null."""
    if isinstance(value, dict) and "results" in value:
        value = value["results"] if value.get("collected", True) else None
    return value if isinstance(value, list) else [value] if value else []


class CollectionReader:
    """Adds files to one directory. Call `finish` after the last."""

    def __init__(self, encoding: str | None) -> None:
        self.directory, self._encoding = Directory(), encoding
        self._by_name: list[tuple[str, Record]] = []

    def read(self, part: Part, format: str, report: OnProgress) -> None:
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

    def _parse(self, part: Part, report: OnProgress, take: Callable[[Record], Any]) -> Any:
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

    def _sharphound(self, part: Part, report: OnProgress) -> None:
        def take(record: Record) -> Any:
            is_object = "objectidentifier" in record and (
                "properties" in record or "aces" in record
            )
            return self._add_object(record) if is_object else record

        document, directory = self._parse(part, report, take), self.directory
        type = document["meta"]["type"].lower()
        if type.startswith("az"):
            warn(f"{part.name} is from AzureHound, which gpusim does not read, and was left out.")
            return
        directory.raw = True
        for item in document["data" if "data" in document else type] or ():
            if type == "deleted":
                directory.entries[directory.node(item)].deleted = True
            elif type == "sessions" and "username" not in item:
                self._add_session(item)
            elif isinstance(item, tuple):
                directory.entries[item[0]].type = re.sub("ies$", "y", type).removesuffix("s")
            else:
                raise InputError(
                    f"{part.name} has objects without an ObjectIdentifier, as collections older "
                    "than version 3 do. Collect again with a newer SharpHound."
                )

    def _listed(self, value: Any) -> Iterator[int]:
        for item in _items(value):
            id = next(filter(None, map(item.get, _ID_KEYS)), "") if isinstance(item, dict) else item
            if id:
                yield self.directory.node(id)

    def _add_object(self, record: Record) -> tuple[int]:
        directory = self.directory
        node, link = directory.node(record["objectidentifier"]), directory.link
        directory.entries[node].describe(properties := record.get("properties") or {})
        directory.entries[node].deleted |= bool(record.get("isdeleted"))
        for field, kind in _INWARD.items():
            for other in self._listed(record.get(field)):
                link(other, kind, node)
        for field, kind in _OUTWARD.items():
            for other in self._listed(record.get(field)):
                link(node, kind, other)
        for ace in _items(record.get("aces")):
            for kind in _rights(ace) if ace["principalsid"] else ():
                link(directory.node(ace["principalsid"]), kind, node)
        for field in ("sessions", "privilegedsessions", "registrysessions"):
            for session in _items(record.get(field)):
                self._add_session(session)
        if record.get("isdc") or properties.get("isdc"):
            for domain in self._listed(record.get("domainsid") or properties.get("domainsid")):
                link(node, "DCFor", domain)
        self._add_local_groups(record, node)
        for trust in _items(record.get("trusts")):
            self._add_trust(trust, node)
        return (node,)

    def _add_session(self, session: Record) -> None:
        computer, user = (
            session.get(f"{e}sid") or session.get(f"{e}id") for e in ("computer", "user")
        )
        if computer and user:
            self.directory.link(
                self.directory.node(computer), "HasSession", self.directory.node(user)
            )

    def _add_local_groups(self, record: Record, node: int) -> None:
        """A computer lists its own groups. A domain or OU lists what its policies add to some."""
        policy = record.get("gpochanges") or record
        affected = list(self._listed(policy.get("affectedcomputers") or policy.get("computers")))
        is_container = "gpochanges" in record or "computers" in record
        for field, (ending, kind) in _LOCAL_GROUPS.items():
            for member in self._listed(policy.get(field)):
                for computer in affected if is_container else [node]:
                    self.directory.link(member, kind, computer)
            for group in _items(record.get("localgroups")):
                if group["objectidentifier"].endswith(ending):
                    members = frozenset(self._listed(group))
                    allowed = self._may_log_on(record, group) if kind == "CanRDP" else None
                    if members and allowed is not None:
                        self.directory.remote_logons.append((node, members, allowed))
                        continue
                    for member in members:
                        self.directory.link(member, kind, node)

    def _may_log_on(self, computer: Record, group: Record) -> frozenset[int] | None:
        """Who may log on remotely, if that is known and is not simply all of this local group."""
        for right in _items(computer.get("userrights")):
            if right["privilege"] == "SeRemoteInteractiveLogonRight" and right.get("collected"):
                holders = _items(right)
                if all(one["objectidentifier"] != group["objectidentifier"] for one in holders):
                    in_domain = [h for h in holders if not h["objecttype"].startswith("Local")]
                    return frozenset(self._listed(in_domain))
        return None

    def _add_trust(self, trust: Record, domain: int) -> None:
        """Attack runs from the domain that is trusted to the one that trusts."""
        directory = self.directory
        for other in self._listed(trust.get("targetdomainsid")):
            entry = directory.entries[other]
            entry.describe({"name": entry.name or trust.get("targetdomainname")})
            within = str(trust.get("trusttype")).lower() in _SAME_FOREST
            kind = "SameForestTrust" if within else "CrossForestTrust"
            direction = str(trust.get("trustdirection")).lower()
            if direction in ("1", "inbound", "3", "bidirectional"):
                directory.link(domain, kind, other)
            if direction in ("2", "outbound", "3", "bidirectional"):
                directory.link(other, kind, domain)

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

    def _apoc(self, part: Part, report: OnProgress) -> None:
        """Neo4j's ids hold within one export, so objects go by their objectid if they have one."""
        nodes: dict[str, int] = {}
        waiting = []
        for block in part.blocks(self._encoding, report):
            for line in filter(bytes.strip, block.split(b"\n")):
                record = json.loads(line, object_pairs_hook=_lower)
                if record["type"] == "node":
                    properties = record.get("properties") or {}
                    id = properties.get("objectid") or record["id"]
                    nodes[str(record["id"])] = self._add_node(
                        id, record.get("labels", []), properties
                    )
                else:
                    ends = str(record["start"]["id"]), str(record["end"]["id"])
                    if all(end in nodes for end in ends):
                        self._add_edge(nodes[ends[0]], record["label"], nodes[ends[1]], record)
                    else:
                        waiting.append(record)
        for record in waiting:
            for end in (record["start"], record["end"]):
                if str(end["id"]) not in nodes:
                    properties = end.get("properties") or {}
                    id = properties.get("objectid") or end["id"]
                    nodes[str(end["id"])] = self._add_node(id, end.get("labels", []), properties)
            source, target = (nodes[str(record[end]["id"])] for end in ("start", "end"))
            self._add_edge(source, record["label"], target, record)

    def _opengraph(self, part: Part, report: OnProgress) -> None:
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


def _rights(ace: Record) -> list[str]:
    """Version 3 gives some rights as a general one with an AceType."""
    right, detail = ace["rightname"], ace.get("acetype")
    if detail and right in ("ExtendedRight", "WriteProperty"):
        return ["AddAllowedToAct" if detail == "AllowedToAct" else detail]
    return [right]
