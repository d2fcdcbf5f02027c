"""Tables with edges on each row: CSV, worksheets, adjacency lists, SNAP, KONECT and CAIDA."""

import re

import numpy as np

from gpusim.errors import InputError, warn
from gpusim.graphs.labels import Labels
from gpusim.io.readers import edge_doubts, edge_ends, edge_rows
from gpusim.io.readers.comments import Declared, declared_direction, read_comments
from gpusim.io.readers.edge_header import named_ends
from gpusim.io.readers.edge_layout import EdgeLayout, find_layout
from gpusim.io.readers.edge_rows import EdgeRows, Extractor, read_edge_rows
from gpusim.io.readers.listing import Listing, ReadRequest
from gpusim.io.readers.matrices import check_node_count
from gpusim.io.readers.numbering import Numbering
from gpusim.io.tables.quoting import quote
from gpusim.io.tables.sheet import Sheet
from gpusim.wording import counted, listed, shown

_RELATIONSHIPS = {"-1", "0", "1", "2"}
# networkx writes the node (0, 1) without quotes. Quoted cells and comments are matched to be kept.
_TUPLE = rb"\((?:[^()\n]++|\((?:[^()\n]++|\([^()\n]*+\))*+\))*+\)(?![^\s,;|])"
_BRACKETED = re.compile(rb'(?<![^\s,;|])(?:("[^"]*+"|#[^\n]*+)|%b)' % _TUPLE)
_BRACKETED_ROW = re.compile(b"^" + _TUPLE, re.MULTILINE)


def read_edge_table(sheet: Sheet, request: ReadRequest) -> Listing:
    declared = read_comments(sheet.comments, sheet.name)
    if not sheet.head and not (declared.nodes and not declared.edges):
        raise InputError(f"{sheet.name} holds no edges, only comments. Put an edge on each line.")
    layout = find_layout(sheet, request) if sheet.head else EdgeLayout(None, 0, 0, 1)
    if layout.header is None:
        edge_ends.check_keyed_cells(sheet, layout, chosen=bool(request.source))
        if not (request.source or declared.dialect):
            edge_ends.refuse_split_labels(sheet)
            if sheet.head:
                layout = edge_ends.settle_ends(sheet, edge_ends.skip_counting_header(sheet, layout))
    elif not request.source:
        edge_ends.refuse_times_as_ends(sheet, layout, layout.header)
    extractors: dict[str, Extractor] = {}
    columns: dict[str, int] = {}
    if request.weight is not None and sheet.head:
        columns["weight"], extractors["weight"] = edge_rows.weight_column(
            sheet, layout, request.weight
        )
    if direction := edge_rows.direction_column(sheet, layout):
        columns["one way"], extractors["one way"] = direction
    used = {layout.source, layout.target, *columns.values()}
    if verdict := edge_doubts.verdict_column(sheet, layout, used):
        extractors["refused"] = verdict[1]
    rows = read_edge_rows(sheet, layout, extractors)
    _check(sheet, request, layout, rows, declared, columns.get("weight"))

    listing = Listing(_format(sheet, declared), rows.labels, rows.sources, rows.targets)
    listing.directed = declared.directed
    if request.weight is not None:
        listing.weights = np.asarray(rows.extras.get("weight", ()), np.float64)
    if direction and len(rows.sources):
        listing.declare_each(rows.extras["one way"] != 0)
        back = np.flatnonzero(rows.extras["one way"] < 0)
        listing.sources[back], listing.targets[back] = rows.targets[back], rows.sources[back]
    elif direction:
        listing.directed = sheet.head[-1].cell(direction[0]).casefold() == "directed"
    if declared.bipartite:
        _separate_sides(listing)
    _hold_to_declared_size(listing, declared, sheet.name)
    if verdict:
        edge_doubts.warn_of_refused_traffic(sheet, layout, verdict[0], rows.extras["refused"])
    listing.notes += _notes(sheet, layout, rows, used, listing.format)
    return listing


def _format(sheet: Sheet, declared: Declared) -> str:
    if declared.dialect:
        return f"{declared.dialect} edge list"
    if sheet.delimiter == "|" and all(row.cell(2) in _RELATIONSHIPS for row in sheet.head):
        return "CAIDA AS relationships"
    return {",": "CSV", ";": "CSV", "\t": "TSV"}.get(sheet.delimiter, "edge list")


def _check(
    sheet: Sheet,
    request: ReadRequest,
    layout: EdgeLayout,
    rows: EdgeRows,
    declared: Declared,
    weight: int | None,
) -> None:
    insisted = request.format == "edgelist"
    if rows.first_bare and not insisted and declared.nodes != len(rows.labels):
        raise InputError(
            f"{sheet.name}, line {rows.first_bare.line}: {listed(rows.first_bare.cells, 3)} is "
            "not an edge, which has a source and a target. Complete or remove the line. If it is "
            "a node without edges, use --format edgelist; if each row lists a node and its "
            "neighbours, use --format adjlist."
        )
    if not len(rows.labels) and not declared.nodes:
        raise InputError(f"{sheet.name} has a header but no edges. Put an edge on each line.")
    # Under a header, rows that hold nothing but a label are nodes without edges.
    plain = layout.header and all(sum(map(bool, r.cells)) == 1 for r in rows.examples.values())
    if not len(rows.sources) and not (
        insisted or plain or declared.nodes or "one way" in rows.extras
    ):
        raise InputError(
            f"{sheet.name}: column {layout.target + 1} is blank, so there are no edges. Name the "
            "right columns with --source and --target."
        )
    if layout.header:
        edge_doubts.check_under_header(sheet, layout.header, rows, weight)
    elif not (insisted or request.source or declared.dialect):
        edge_doubts.check_tags(sheet)
        edge_doubts.check_ragged(sheet, layout, rows)
        edge_doubts.check_first_row(sheet, layout, rows)
    edge_doubts.warn_of_commented_edge(sheet, layout, rows)
    edge_doubts.warn_of_total(sheet.name, rows)
    edge_doubts.warn_of_odd_labels(sheet.name, rows.labels)


def _separate_sides(listing: Listing) -> None:
    """KONECT numbers each side of a bipartite graph from 1."""
    left, sources = np.unique(listing.sources, return_inverse=True)
    right, targets = np.unique(listing.targets, return_inverse=True)
    sides = (("left", left), ("right", right))
    labels = [f"{side}-{label}" for side, nodes in sides for label in listing.labels.take(nodes)]
    listing.labels = Labels(labels)
    listing.sources = sources.astype(np.int32)
    listing.targets = (targets + len(left)).astype(np.int32)
    listing.notes.append("bipartite, so nodes are named left-ID and right-ID")


def _hold_to_declared_size(listing: Listing, declared: Declared, name: str) -> None:
    """Nodes that the comments count and no row names are isolated, if the rows are all there."""
    found, numbers = len(listing.labels), listing.labels.numbers
    if len(listing.sources) < declared.edges:
        warn(
            f"{name} declares {counted(declared.edges, 'edge')} but lists "
            f"{len(listing.sources):,}. Check that it is complete."
        )
    elif declared.nodes and declared.nodes > found:
        top = declared.nodes + 1 if numbers is None else int(numbers.max(initial=0))
        from_one = top == declared.nodes or declared.dialect == "KONECT"
        if numbers is None or top > declared.nodes or (from_one and 0 in numbers):
            warn(
                f"{name} declares {counted(declared.nodes, 'node')} but names {found:,}, and only "
                "those count. To add an isolated node, put its label on a line of its own."
            )
            return
        check_node_count(declared.nodes, name)
        places = (numbers - from_one).astype(np.int32)
        listing.labels = Labels(range(from_one, declared.nodes + from_one))
        listing.sources, listing.targets = places[listing.sources], places[listing.targets]
        listing.notes.append(
            f"{counted(declared.nodes - found, 'node')} known only from its header"
        )


def _notes(
    sheet: Sheet, layout: EdgeLayout, rows: EdgeRows, used: set[int], format: str
) -> list[str]:
    notes = []
    header = layout.header
    last_title = header.line - 1 if header else layout.after
    if titles := sum(row.line <= last_title for row in sheet.head):
        notes.append(f"{counted(titles, 'title line')} skipped")
    if header and (len(header.cells) > len(used) or layout.source > layout.target):
        ends = (shown(header.cell(end)) for end in (layout.source, layout.target))
        notes.append("ends taken from " + " and ".join(ends))
    if len(rows.lone):
        example = listed(rows.labels.take(rows.lone[:2])) + ", ..." * (len(rows.lone) > 2)
        notes.append(f"{counted(len(rows.lone), 'row')} with a node and no edge ({example})")
    if format.startswith("CAIDA") and 2 not in used:
        return [*notes, "column 3 (the kind of relationship) ignored"]
    return notes + edge_rows.note_ignored(sheet, layout, max(rows.examples, default=0), used)


def read_adjacency_list(sheet: Sheet, request: ReadRequest) -> Listing:
    if request.weight is not None:
        raise InputError(f"{sheet.name}: an adjacency list has no weights. Leave out --weight.")
    by_networkx = any(comment.startswith("# GMT ") for comment in sheet.comments)
    if _BRACKETED_ROW.search(sheet.text, 0, 1 << 16):
        text = _BRACKETED.sub(lambda m: m[1] or quote(m[0].decode()).encode(), sheet.text)
        sheet = Sheet(sheet.name, text)
    named = named_ends(sheet)
    numbering, leading = Numbering(), [np.empty(0, np.bool_)]
    for block in sheet.blocks(named[0].line if named else 0):
        cells, _, columns = block.filled()
        for row in np.flatnonzero(block.column(0).lengths == 0)[:1]:
            raise InputError(
                f"{sheet.name}, line {block.lines[row]}: the first cell is blank. Name the node."
            )
        numbering.add(cells)
        leading.append(columns == 0)
    labels, nodes = numbering.finish()
    first = np.concatenate(leading)
    if by_networkx and not len(labels) == len(np.unique(nodes[first])) == first.sum():
        raise InputError(
            f"{sheet.name}: networkx gives each node one row, but here {first.sum():,} rows name "
            f"{counted(len(labels), 'node')}, so labels may hold {shown(sheet.delimiter)}. "
            "Save the graph with write_graphml; if the rows are right, remove the comments."
        )
    owners = nodes[first][np.cumsum(first) - 1]
    directed = declared_direction(sheet.comments, sheet.name)
    return Listing("adjacency list", labels, owners[~first], nodes[~first], None, directed)
