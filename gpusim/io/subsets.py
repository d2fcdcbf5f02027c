"""Lists of some of a graph's nodes or links, as in --initial and --candidates."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np

from gpusim.arrays import Flags, Indices, Ints
from gpusim.errors import InputError, warn
from gpusim.graphs import edge_keys
from gpusim.graphs.graph import Graph
from gpusim.io.readers.edge_header import named_ends, settle_pair
from gpusim.io.tables.cells import Row
from gpusim.io.tables.columns import header_candidates, plain_name
from gpusim.io.tables.opening import read_content
from gpusim.io.tables.sheet import Sheet
from gpusim.io.tables.values import is_frame, row_sheet
from gpusim.io.tables.workbook import open_sheet
from gpusim.wording import counted, listed, shown

NODE_HEADERS = (
    *("node", "nodes", "nodeid", "id", "host", "hosts", "hostname", "label", "labels", "name"),
    *("nodename", "nodelabel", "vertex", "ip", "ipaddress", "address"),
)
_STATES = {
    **dict.fromkeys(("1", "1.0", "true", "yes", "i", "infected", "c", "compromised"), True),
    **dict.fromkeys(("0", "0.0", "false", "no", "s", "susceptible", "secure", "clean"), False),
}
_COMPROMISE_HEADERS = ("compromised", "iscompromised", "infected", "isinfected")
_STATE_HEADERS = (
    *_COMPROMISE_HEADERS,
    *("state", "status", "initial", "initialstate", "chosen", "selected", "candidate", "target"),
)


def _rows(sheet: Sheet, after: int = 0) -> list[Row]:
    return [block.row(row) for block in sheet.blocks(after) for row in range(len(block))]


def _node_column(graph: Graph, sheet: Sheet) -> tuple[Row, int] | None:
    for row in header_candidates(sheet):
        if (graph.labels.find(row.cells) >= 0).any():
            continue
        names = list(map(plain_name, row.cells))
        for name in (name for name in NODE_HEADERS if name in names):
            return row, names.index(name)
    return None


def read_nodes(graph: Graph, path: str | PathLike[str], encoding: str | None) -> Indices:
    def suits(sheet: Sheet) -> bool:
        return _node_column(graph, sheet) is not None

    return nodes_of(graph, open_sheet(read_content(path), encoding, suits, fallback="\t"))


def nodes_of(graph: Graph, sheet: Sheet) -> Indices:
    """The column headed node or the like; without a header, every cell."""
    if header := _node_column(graph, sheet):
        row, place = header
        below = [r for r in _rows(sheet, row.line) if r.cells != row.cells]
        state = _state_column(sheet.name, row, below, {place})
        if others := [cell for at, cell in enumerate(row.cells) if at not in (place, state)]:
            which = "it lists" if state is None else f"{shown(row.cell(state))} chooses"
            warn(
                f"{sheet.name}: every node that {which} was taken, whatever is under "
                f"{listed(others)}."
            )
        if state is not None:
            cells, numbers = [r.cell(place) for r in below], [r.line for r in below]
            nodes = graph.labels.positions(cells, sheet.name, numbers)
            return nodes[_chosen_rows(sheet.name, below, state, nodes)]
        rows = [r if len(row.cells) == 1 else Row(r.line, [r.cell(place)]) for r in below]
    else:
        rows = _rows(sheet)
        _check_states(sheet.name, rows)
    if not rows:
        raise InputError(f"{sheet.name} names no nodes. Put one label on each line.")
    labels = [(row.line, cell) for row in rows for cell in row.cells]
    if (graph.labels.find([cell for _, cell in labels]) < 0).any():
        labels = _regrouped(graph, rows, sheet.delimiter) or labels
    lines, texts = zip(*labels, strict=True)
    if len(texts) > 2 and _states(texts) is not None and not _are_labels(graph, texts):
        raise InputError(
            f"{sheet.name} looks like a state for each node, but every label in a list of nodes "
            "is taken. List only those meant, each once."
        )
    return graph.labels.positions(texts, sheet.name, lines)


def _state_column(name: str, header: Row, rows: list[Row], used: set[int]) -> int | None:
    """The column that says which rows are meant. One that only might is refused."""
    named, doubtful = [], []
    for at, title in enumerate(map(plain_name, header.cells)):
        if at in used or not rows or title in ("weight", "directed", "isdirected"):
            continue
        cells = {row.cell(at).casefold() for row in rows}
        if title in _COMPROMISE_HEADERS or (title in _STATE_HEADERS and cells & _STATES.keys()):
            named.append(at)
        elif cells - {""} <= _STATES.keys() and len({_STATES.get(c, False) for c in cells}) > 1:
            doubtful.append(at)
    if len(named) > 1:
        raise InputError(f"{name}: {listed(map(header.cell, named))} each hold states. Keep one.")
    if doubtful and not named:
        raise InputError(
            f"{name}: {shown(header.cell(doubtful[0]))} may say which rows are meant. If it does, "
            "head it 'state', with 1 for those and 0 for the rest; if all are meant, remove it."
        )
    return named[0] if named else None


def _chosen_rows(name: str, rows: list[Row], column: int, items: Indices | Ints) -> Flags:
    """`items` holds the node or the link of each row."""
    known: dict[int, bool] = {}
    for row, item in zip(rows, items.tolist(), strict=True):
        if (state := _STATES.get(row.cell(column).casefold())) is None:
            raise InputError(
                f"{name}, line {row.line}: {shown(row.cell(column))} is not a state. Write 1 or 0, "
                "true or false, I or S; or list only those meant, without that column."
            )
        if known.setdefault(item, state) != state:
            raise InputError(
                f"{name}, line {row.line}: an earlier row has the other state. Keep one."
            )
    return np.array([known[item] for item in items.tolist()], np.bool_)


def _check_states(name: str, rows: list[Row]) -> None:
    """Rows such as `7,0` give a state, yet both cells may be labels of a numbered graph."""
    pairs = (" ".join(row.cells).split() for row in rows)
    if len(rows) < 2 or not all(
        len(pair) == 2 and pair[1] in ("0", "1", "0.0", "1.0") for pair in pairs
    ):
        return
    message = (
        f"{name}, line {rows[0].line}: each row looks like a node and a state of 0 or 1, but "
        "every label in a list of nodes is taken. List only those meant, one to a line."
    )
    # A label may itself end in a number, as `Room 1` does.
    if len(rows) > 2 and all(len(row.cells) == 2 for row in rows):
        raise InputError(message)
    if all(row.cells[0][0].isdigit() for row in rows if row.cells[0]):
        warn(message)


def _regrouped(graph: Graph, rows: list[Row], delimiter: str) -> list[tuple[int, str]] | None:
    """Labels may hold an unquoted comma, or stand several to a line with spaces between."""
    readings = [
        [(row.line, delimiter.join(row.cells)) for row in rows],
        [(row.line, f"{delimiter} ".join(row.cells)) for row in rows],
        [
            (row.line, word)
            for row in rows
            for word in " ".join(row.cells).replace(",", " ").split()
        ],
    ]
    fits = (r for r in readings if r and (graph.labels.find([text for _, text in r]) >= 0).all())
    return next(fits, None)


def read_links(graph: Graph, path: str | PathLike[str], encoding: str | None) -> Ints:
    def suits(sheet: Sheet) -> bool:
        return named_ends(sheet) is not None

    return links_of(graph, open_sheet(read_content(path), encoding, suits))


def links_of(graph: Graph, sheet: Sheet) -> Ints:
    """The columns headed source and target or the like; without a header, the first two."""
    header, source, target = named_ends(sheet) or (Row(0, []), 0, 1)
    if header.cells:
        source, target = settle_pair(sheet.name, header)
    rows = _rows(sheet, header.line)
    if not rows:
        raise InputError(f"{sheet.name} names no links. Put a source and a target on each line.")
    pairs = [(row.cell(source), row.cell(target)) for row in rows]
    links = find_links(graph, pairs, sheet.name, [row.line for row in rows])
    state = _state_column(sheet.name, header, rows, {source, target})
    return links if state is None else links[_chosen_rows(sheet.name, rows, state, links)]


def find_links(
    graph: Graph, links: Iterable[Any], where: str, lines: Sequence[int] | None = None
) -> Ints:
    """The edge that each pair of labels names. Without direction, either end may come first."""
    try:
        pairs = [(str(u), str(v)) for u, v in ([x] if isinstance(x, str) else x for x in links)]
    except (TypeError, ValueError):
        raise InputError(f"{where} must be a file or a list of (source, target) pairs.") from None
    sources = graph.labels.positions((pair[0] for pair in pairs), where, lines)
    targets = graph.labels.positions((pair[1] for pair in pairs), where, lines)
    known = edge_keys.pack(graph.sources, graph.targets, directed=True)
    edges = edge_keys.locate(known, edge_keys.pack(sources, targets, directed=graph.directed))
    for row in np.flatnonzero(edges < 0)[:1]:
        place = where if lines is None else f"{where}, line {lines[row]}"
        reverse = edge_keys.pack(targets[[row]], sources[[row]], directed=True)
        backwards = edge_keys.locate(known, reverse)[0] >= 0
        raise InputError(
            f"{place}: the graph has no link from {shown(pairs[row][0])} to "
            f"{shown(pairs[row][1])}. "
            + ("It has one the other way: swap the two." if backwards else "Remove it.")
        )
    return edges


def _states(values: Iterable[object]) -> list[bool] | None:
    """Which values choose their node, if all are states: I and S, True and False, 1 and 0."""
    try:
        return [_STATES[str(value).casefold()] for value in values]
    except KeyError:
        return None


def _are_labels(graph: Graph, values: Sequence[object]) -> bool:
    """Whether values that pass for states also name nodes, each once."""
    texts = [str(value).removesuffix(".0") for value in values]
    return len(set(texts)) == len(texts) == graph.labels.count_known(texts)


def _chosen_keys(pairs: Any, what: str) -> list[Any]:
    """The keys of a mapping or Series: all of them, unless its values are states."""
    keys, values = [key for key, _ in pairs.items()], [value for _, value in pairs.items()]
    # As in networkx's G.nodes and G.edges, and in dict.fromkeys.
    if all(value is None or isinstance(value, Mapping) for value in values):
        return keys
    if (states := _states(values)) is None:
        odd = next(value for value in values if _states([value]) is None)
        raise InputError(
            f"{what} is a mapping, but its value {shown(odd)} is not a state: True or False, 1 or "
            "0, 'I' or 'S'. Use those, or give a list of just the labels that are meant."
        )
    return [key for key, chosen in zip(keys, states, strict=True) if chosen]


def _named_nodes(graph: Graph, source: Any, what: str) -> Indices:
    """From labels, or from a state for each node: by label, or in the order of the nodes."""
    labels = graph.labels
    if isinstance(source, Mapping):
        return labels.positions(_chosen_keys(source, what), what)
    values = list(source)
    if not values or (states := _states(values)) is None:
        return labels.positions(values, what)
    remedy = "Give a list of the labels that are meant, each once, or a dict from label to state."
    is_series = hasattr(source, "iloc")
    if _are_labels(graph, values):
        index = list(source.index) if is_series else []
        keyed = index != list(range(len(index)))
        if keyed and labels.count_known(list(map(str, index))) == len(index):
            raise InputError(f"{what} could hold labels, or the states of its index. {remedy}")
        return labels.positions(values, what)
    if is_series and (len(values) == graph.nodes or list(source.index) != list(range(len(values)))):
        # The labels that are left out are looked up too: row numbers may pass for some of them.
        return labels.positions(source.index, f"the index of {what}")[states]
    if len(values) != graph.nodes:
        if len(values) < 3 and not isinstance(values[0], bool | np.bool_):
            return labels.positions(values, what)
        raise InputError(
            f"{what} looks like a state for each node, but has {len(values):,} values for "
            f"{counted(graph.nodes, 'node')}. {remedy}"
        )
    numbers = labels.numbers
    if numbers is not None and (np.diff(numbers) < 0).any():
        raise InputError(
            f"{what} holds a state for each node, but the nodes are not in the order of their "
            f"numbers ({', '.join(labels[:4])}, ...), so either order could be meant. {remedy}"
        )
    return np.flatnonzero(states).astype(np.int32)


def load_node_set(
    graph: Graph,
    source: str | PathLike[str] | Iterable[object],
    what: str,
    encoding: str | None = None,
) -> Indices:
    """The distinct nodes, in node order, that a file, labels or states name.

    `what` is for errors.
    """
    if isinstance(source, str | PathLike):
        return np.unique(read_nodes(graph, source, encoding))
    if is_frame(source):
        return np.unique(nodes_of(graph, row_sheet(what, source, ())))
    if not isinstance(source, Iterable):
        raise InputError(f"{what} must be a file or a list of node labels, not {shown(source)}.")
    return np.unique(_named_nodes(graph, source, what))


def load_link_set(
    graph: Graph,
    source: str | PathLike[str] | Iterable[Any],
    what: str,
    encoding: str | None = None,
) -> Ints:
    """The distinct edges, as rising indices into `graph.sources`, that a file or pairs name."""
    if isinstance(source, str | PathLike):
        return np.unique(read_links(graph, source, encoding))
    if is_frame(source):
        return np.unique(links_of(graph, row_sheet(what, source, ())))
    if isinstance(source, Mapping) or (
        getattr(source, "dtype", None) == np.bool_ and hasattr(source, "iloc")
    ):
        source = _chosen_keys(source, what)
    return np.unique(find_links(graph, source, what))
