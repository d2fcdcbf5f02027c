"""The objects of a directory and the rights between them, and the graph of attacks they make."""

import re
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np

from gpusim.errors import InputError, warn
from gpusim.graphs import edge_keys
from gpusim.graphs.kinds import Kinds
from gpusim.graphs.labels import Labels
from gpusim.io.exports.rights import WEIGHTS, spelt
from gpusim.io.readers.listing import Listing
from gpusim.wording import counted, shown

Record = dict[str, Any]
"""A JSON object, with its keys in lower case: their case differs from version to version."""

ACCOUNTS = ("user", "computer")
TYPES = (
    *(*ACCOUNTS, "group", "domain", "ou", "container", "gpo", "localgroup", "adlocalgroup"),
    *("certtemplate", "enterpriseca", "rootca", "aiaca", "ntauthstore", "issuancepolicy"),
)
# Administrator, krbtgt, the groups of administrators and operators, and domain controllers.
_HIGH_VALUE = re.compile(
    r"S-1-5-21(?:-\d+){3}-(?:500|502|512|516|518|519)|.*S-1-5-(?:9|32-(?:544|548|549|550|551))"
)


class ObjectNames(Labels):
    """Names, with ids as aliases: side files may use an id, but captions leave it out."""

    def display_name(self, node: int) -> None:
        return None


@dataclass(slots=True)
class Entry:
    """`type` is blank for an object that is only referred to, and has no record."""

    id: str
    name: str = ""
    type: str = ""
    domain: str = ""
    enabled: bool | None = None
    high_value: bool = False
    has_laps: bool = False
    deleted: bool = False

    def describe(self, properties: Record) -> None:
        """An object may be described more than once."""
        self.name = str(properties.get("name") or self.name or properties.get("displayname") or "")
        self.name = self.name.strip().encode(errors="replace").decode()
        self.domain = str(properties.get("domain") or self.domain).upper()
        if properties.get("enabled") is not None:
            self.enabled = _is_true(properties["enabled"])
        self.has_laps |= _is_true(properties.get("haslaps"))
        self.high_value |= any(_is_true(properties.get(key)) for key in ("highvalue", "istierzero"))
        self.high_value |= "admin_tier_0" in str(properties.get("system_tags"))


def _is_true(value: object) -> bool:
    return str(value).lower() == "true"


class Directory:
    """Collects objects, by id, from any number of files."""

    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self._nodes: dict[str, int] = {}
        self._arcs: dict[str, array[int]] = defaultdict(lambda: array("i"))
        # For each computer, the groups or accounts that a remote logon needs one each of.
        self.remote_logons: list[tuple[int, frozenset[int], frozenset[int]]] = []
        self.assumed: set[str] = set()  # Kinds that count even if the table lacks them.
        self.raw = False  # Whether it is as collected, without what BloodHound works out.

    def node(self, id: object) -> int:
        if not isinstance(id, str | int) or id == "":
            raise TypeError(f"{shown(id)} is no id")
        key = str(id).upper()
        if (node := self._nodes.setdefault(key, len(self.entries))) == len(self.entries):
            self.entries.append(Entry(str(id).encode(errors="replace").decode()))
        return node

    def link(self, source: int, kind: str, target: int) -> None:
        if source != target:
            self._arcs[spelt(kind)].extend((source, target))

    def _ends(self, kind: str) -> Iterable[tuple[int, int]]:
        ends = self._arcs.get(kind, array("i"))
        return zip(ends[0::2], ends[1::2], strict=True)

    def _work_out_rights(self) -> None:
        self._join_implicit_groups()
        groups = _Groups(
            ends
            for ends in self._ends("MemberOf")
            if not any(self.entries[e].deleted for e in ends)
        )
        holders: dict[tuple[str, int], set[int]] = defaultdict(set)
        for kind in ("GetChanges", "GetChangesAll", "GetChangesInFilteredSet"):
            for holder, domain in self._ends(kind):
                if not self.entries[holder].deleted:
                    holders[kind, domain].add(holder)
        for domain in [domain for kind, domain in holders if kind == "GetChanges"]:
            changes, entry = holders["GetChanges", domain], self.entries[domain]
            for holder in groups.holding_both(changes, holders["GetChangesAll", domain]):
                self.link(holder, "DCSync", domain)
            readers = groups.holding_both(changes, holders["GetChangesInFilteredSet", domain])
            for node, other in enumerate(self.entries if readers else ()):
                if other.has_laps and other.domain == entry.name.upper():
                    for holder in readers:
                        self.link(holder, "SyncLAPSPassword", node)
        for computer, members, allowed in self.remote_logons:
            for holder in groups.holding_both(members, allowed):
                self.link(holder, "CanRDP", computer)
        for controller, _ in self._ends("DCFor"):
            self.entries[controller].high_value = True

    def _join_implicit_groups(self) -> None:
        """Every account is in Authenticated Users and Everyone, though no record says so."""
        for node, entry in enumerate(self.entries):
            if entry.type == "group" and re.fullmatch(r"S-1-5-21(-\d+){3}-51[35]", entry.id):
                domain, member = entry.domain or entry.name.rpartition("@")[2].upper(), node
                for sid in ("S-1-5-11", "S-1-1-0"):
                    if (group := self._nodes.get(f"{domain}-{sid}")) is not None:
                        self.link(member, "MemberOf", group)
                        member = group

    def _weights(self, chosen: Mapping[str, float]) -> dict[str, float]:
        weights = {kind: WEIGHTS.get(kind, float(kind in self.assumed)) for kind in self._arcs}
        known = {kind.lower(): kind for kind in (*WEIGHTS, *weights)}
        for kind, weight in chosen.items():
            if kind.lower() not in known:
                near = get_close_matches(kind.lower(), known, 1)
                hint = f"Did you mean {known[near[0]]}?" if near else "See docs/exports.md."
                raise InputError(f"--kind-weights: there is no kind of arc {shown(kind)}. {hint}")
            weights[known[kind.lower()]] = weight
        order = {kind: rank for rank, kind in enumerate(WEIGHTS)}
        ranked = sorted(self._arcs, key=lambda k: (-weights[k], order.get(k, len(order)), k))
        return {kind: weights[kind] for kind in ranked}

    def listing(
        self, name: str, format: str, chosen: Mapping[str, float], high_value: bool
    ) -> Listing:
        """`chosen` are the user's weights, by kind."""
        self._work_out_rights()
        weights = self._weights(chosen)
        names = _distinct_names(self.entries)
        order = sorted(
            (n for n, e in enumerate(self.entries) if not e.deleted), key=names.__getitem__
        )
        if not order:
            raise InputError(f"{name} holds no objects. Give a collection with at least one.")
        entries = [self.entries[node] for node in order]
        places = np.full(len(self.entries), -1, np.int32)
        places[order] = np.arange(len(order))
        arcs = {}
        for kind in weights:
            ends = places[np.array(self._arcs[kind], np.int32)].reshape(-1, 2)
            arcs[kind] = np.unique(edge_keys.pack(*ends[(ends >= 0).all(1)].T, directed=True))
        used = [kind for kind in weights if weights[kind]]
        keys = np.concatenate([np.empty(0, np.int64), *(arcs[kind] for kind in used)])
        codes = np.repeat(np.arange(len(used), dtype=np.int32), [len(arcs[k]) for k in used])
        # Kinds come heaviest first, and several rights over one object are no faster than the best.
        links, first = np.unique(keys, return_index=True)
        listing = Listing(
            format,
            ObjectNames([names[node] for node in order], Labels([entry.id for entry in entries])),
            *edge_keys.ends(links),
            np.array([weights[kind] for kind in used])[codes[first]],
            directed=True,
            export="directory collection",
            notes=["weights are assumed for each kind of arc (--kind-weights sets them)"],
            kinds=Kinds(codes, tuple(used)).merged(keys),
        )
        _set_defaults(listing, entries, name, high_value)
        stated = {kind.lower() for kind in (*WEIGHTS, *chosen)}
        if unknown := [kind for kind in used if kind.lower() not in stated]:
            listing.notes.append(f"weight 1 for {', '.join(unknown)}")
        if idle := [f"{len(arcs[k]):,} {k}" for k in weights if not weights[k] and len(arcs[k])]:
            listing.notes.append(f"left out the rights {', '.join(idle)}")
        if self.raw:
            listing.notes.append("certificate (AD CS), coercion and relay attacks are left out")
        if deleted := len(self.entries) - len(entries):
            listing.notes.append(f"{counted(deleted, 'deleted object')} left out")
        if strays := sum(not entry.type for entry in entries):
            listing.notes.append(f"{counted(strays, 'object')} without a record")
        return listing


class _Groups:
    def __init__(self, memberships: Iterable[tuple[int, int]]) -> None:
        self._members: dict[int, list[int]] = defaultdict(list)
        for member, group in memberships:
            self._members[group].append(member)
        self._known: dict[tuple[frozenset[int], frozenset[int]], set[int]] = {}

    def _reached(self, holders: Iterable[int], stop: Iterable[int] = ()) -> set[int]:
        """The holders and their members at any depth, but not through the groups in `stop`."""
        reached, closed = set(holders), set(stop)
        waiting = list(reached)
        while waiting:
            if (group := waiting.pop()) not in closed:
                new = set(self._members.get(group, ())) - reached
                reached |= new
                waiting += new
        return reached

    def holding_both(self, one: Iterable[int], other: Iterable[int]) -> set[int]:
        """Where two rights meet. Those who get both from one group are left to that group, so
        that a path shows the membership, and cutting the membership cuts the path."""
        rights = (frozenset(one), frozenset(other))
        if rights not in self._known:
            both = self._reached(rights[0]) & self._reached(rights[1])
            meeting = self._reached(rights[0], both) & self._reached(rights[1], both)
            # Groups that are members of each other may each get a right only from the other.
            while missed := both - self._reached(meeting):
                meeting.add(min(missed & (rights[0] | rights[1]) or missed))
            self._known[rights] = meeting
        return self._known[rights]


def _distinct_names(entries: list[Entry]) -> list[str]:
    names = [entry.name or entry.id for entry in entries]
    counts = Counter(name.upper() for name, e in zip(names, entries, strict=True) if not e.deleted)
    pairs = zip(names, entries, strict=True)
    return [name if counts[name.upper()] < 2 else f"{name} ({entry.id})" for name, entry in pairs]


def _set_defaults(listing: Listing, entries: list[Entry], name: str, high_value: bool) -> None:
    accounts = np.array([entry.type in ACCOUNTS for entry in entries])
    if any(entry.type in TYPES for entry in entries):
        listing.patchable = accounts | [entry.type not in ("", *TYPES) for entry in entries]
    if accounts.any():
        # Some ways of collecting do not say who is enabled.
        told = {entry.type for entry in entries if entry.enabled is not None}
        active = accounts & [bool(entry.enabled) or entry.type not in told for entry in entries]
        listing.node_columns = {"alpha_scale": 1.0 * active, "value": 1.0 * active}
        verbs = "are attacked from outside" + ("" if high_value else " and count")
        listing.notes.append(f"only the {int(active.sum()):,} enabled users and computers {verbs}")
    elif listing.patchable is not None:
        warn(f"{name} has no users or computers. Give the whole collection, as a zip or a folder.")
    if high_value:
        value = np.array(
            [
                e.high_value or e.type == "domain" or bool(_HIGH_VALUE.fullmatch(e.id))
                for e in entries
            ]
        )
        if not value.any():
            raise InputError(f"{name} has no high-value objects. Leave out --high-value.")
        listing.node_columns["value"] = 1.0 * value
        listing.notes.append(f"only the {counted(int(value.sum()), 'high-value object')} count")
