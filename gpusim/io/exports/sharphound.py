"""The arcs that lie inside the records of SharpHound and bloodhound.py, versions 3 to 6."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from gpusim.errors import InputError, warn
from gpusim.io.exports.directory import Directory, Record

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


def _items(value: Any) -> list[Any]:
    """A field is a list, a list under Results, one item, or null."""
    if isinstance(value, dict) and "results" in value:
        value = value["results"] if value.get("collected", True) else None
    return value if isinstance(value, list) else [value] if value else []


def _rights(ace: Record) -> list[str]:
    """Version 3 gives some rights as a general one with an AceType."""
    right, detail = ace["rightname"], ace.get("acetype")
    if detail and right in ("ExtendedRight", "WriteProperty"):
        return ["AddAllowedToAct" if detail == "AllowedToAct" else detail]
    return [right]


@dataclass
class SharpHound:
    directory: Directory

    def take(self, record: Record) -> Any:
        """Adds an object's record, and gives its number in a tuple to stand in its place."""
        is_object = "objectidentifier" in record and ("properties" in record or "aces" in record)
        return self._add_object(record) if is_object else record

    def finish(self, document: Record, name: str) -> None:
        """Only the end of a file says what type its objects are."""
        directory, type = self.directory, document["meta"]["type"].lower()
        if type.startswith("az"):
            warn(f"{name} is from AzureHound, which gpusim does not read, and was left out.")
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
                    f"{name} has objects without an ObjectIdentifier, as collections older "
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
        for computer in self._listed(session.get("computersid") or session.get("computerid")):
            for user in self._listed(session.get("usersid") or session.get("userid")):
                self.directory.link(computer, "HasSession", user)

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
