"""GML: nested lists of keys and values."""

import html
import re

from gpusim.errors import InputError, warn
from gpusim.io.readers.listing import Listing, ReadRequest
from gpusim.io.readers.records import Records
from gpusim.io.tables.markup import check_depth
from gpusim.progress import OnProgress, stage
from gpusim.wording import shown

_SKIP = r"(?:\s++|#[^\n]*+)*+"
# A string ends at a quote before a space or bracket: some writers leave inner quotes bare.
_STRING = r'"(?P<string>(?:[^"\\]++|\\"(?![ \t]*+[\n\]])|\\|"(?![\s\]]))*+)"'
_ITEM = re.compile(
    rf'{_SKIP}(?:(?P<close>\])|(?P<end>\Z)|(?P<key>[^\W\d][^\s\["\]]*+){_SKIP}'
    rf'(?:(?P<open>\[)|{_STRING}|(?P<word>[^\s\["\]]++)))'
)
_ENTITY = re.compile(r"&(?:#([0-9]{1,7})|#[xX]([0-9a-fA-F]{1,6})|\w{1,32});")


def _character(entity: re.Match[str]) -> str:
    code = int(entity[1] or "0") or int(entity[2] or "0", 16)
    return chr(code) if 0 < code <= 0x10FFFF else html.unescape(entity[0])


def read_gml(name: str, data: bytes, request: ReadRequest) -> Listing:
    with stage(f"Reading {name}") as report:
        return _read(name, data, request, report)


def _read(name: str, data: bytes, request: ReadRequest, report: OnProgress) -> Listing:
    text, records = data.decode(), Records(name, request.weight)
    lists: list[tuple[str, dict[str, str]]] = [("", {})]
    graphs: list[dict[str, str]] = []
    at = 0

    def fail(problem: str) -> InputError:
        place = len(text) - len(text[at:].lstrip())
        return InputError(f"{name}, line {text.count(chr(10), 0, place) + 1}: {problem}")

    def needed(kind: str, values: dict[str, str], key: str) -> str:
        if key not in values:
            raise fail(f"this {kind} has no {key}. Add one.")
        return values[key]

    while (item := _ITEM.match(text, at)) and item["end"] is None:
        if item["open"]:
            lists.append((item["key"].lower(), {}))
            check_depth(len(lists), name)
        elif item["key"]:
            value = item["word"] or _ENTITY.sub(_character, item["string"].replace('\\"', '"'))
            lists[-1][1][item["key"]] = value
        elif len(lists) == 1:
            raise fail("this ] closes nothing. Remove it.")
        else:
            report(at / len(text))
            kind, values = lists.pop()
            if len(lists) == 1 and kind == "graph":
                graphs.append(values)
            elif len(lists) == 2 and lists[1][0] == "graph" and not graphs:
                if kind == "node":
                    label = values.get("label", values.get("name"))
                    records.add_node(values.get("id", label) or needed(kind, values, "id"), label)
                elif kind == "edge":
                    ends = needed(kind, values, "source"), needed(kind, values, "target")
                    own = values.pop("directed", None)
                    others = {k: v for k, v in values.items() if k not in ("source", "target")}
                    records.add_edge(*ends, others, None if own is None else _is_true(own))
        at = item.end()
    if item is None:
        rest = text[at:].lstrip()[:200].partition("\n")[0]
        raise fail(f"cannot read {shown(rest)} as a GML key and its value. Correct it.")
    if len(lists) > 1:
        raise fail(f"the file ends inside {lists[-1][0]} [ ... ]. Get a complete copy.")
    if not graphs:
        raise InputError(f"{name} has no graph [ ... ] list, so it is not GML. Check --format.")
    if len(graphs) > 1:
        warn(f"{name} holds {len(graphs)} graphs, and only the first was read.")
    declared = graphs[0].get("directed")
    return records.listing(
        "GML", None if declared is None else _is_true(declared), prefer_labels=True
    )


def _is_true(word: str) -> bool:
    return word.lower() not in ("0", "false", "no")
