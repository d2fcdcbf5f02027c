"""Give each distinct label of a large table a number, without a Python string for every cell."""

import numpy as np

from gpusim.arrays import Indices, Ints
from gpusim.graphs.labels import Labels
from gpusim.io.readers.word_table import WordTable
from gpusim.io.tables.cells import Cells
from gpusim.io.tables.digits import whole_numbers
from gpusim.io.tables.quoting import cell_texts

_LONGEST_HASHED = 64


def _number_values(parts: list[Ints]) -> tuple[Ints, Indices]:
    """The distinct values, and the place of each value among them."""
    top = max(int(part.max(initial=0)) for part in parts)
    if top < 4 * sum(map(len, parts)) + 1024:
        seen = np.zeros(top + 1, np.bool_)
        for part in parts:
            seen[part] = True
        places = np.cumsum(seen, dtype=np.int32) - np.int32(1)
        return np.flatnonzero(seen), np.concatenate([places[part] for part in parts])
    table = WordTable()
    codes = np.concatenate([table.add(part.view(np.uint64)[:, None]) for part in parts])
    return table.words[:, 0].astype(np.int64), codes


class Numbering:
    """Call `add` with all the cells, then `finish` for the labels and the node of each cell."""

    def __init__(self) -> None:
        # Most large files have whole numbers for labels, which need no hashing.
        self._numbers: list[Ints] = [np.empty(0, np.int64)]
        self._codes: list[Indices] = []
        self._short, self._long = WordTable(), dict[bytes, int]()

    def add(self, cells: Cells) -> None:
        if not self._codes and (values := whole_numbers(cells)) is not None:
            self._numbers.append(values)
        else:
            self._codes.append(self._code(cells))

    def _code(self, cells: Cells) -> Indices:
        long = cells.lengths > _LONGEST_HASHED
        if not long.any():
            return self._short.add(cells.words(-(-int(cells.lengths.max(initial=1)) // 8)))
        codes = np.empty(len(cells), np.int32)
        codes[~long] = self._code(cells[~long])
        codes[long] = [self._long.setdefault(r, -1 - len(self._long)) for r in cells[long].raw()]
        return codes

    def finish(self) -> tuple[Labels, Indices]:
        numbers, early = _number_values(self._numbers)
        self._numbers.clear()
        if not self._codes:
            return Labels(numbers), early
        words, self._short = self._short.words, WordTable()
        short = words.view(f"S{8 * words.shape[1]}").ravel()
        # Sorting the bytes now is quicker than sorting the strings later.
        order = np.lexsort(words.byteswap().T[::-1])
        texts = list(Labels(numbers))
        for start in range(0, len(order), 1 << 16):
            texts += cell_texts(short[order[start : start + (1 << 16)]].tolist())
        texts += cell_texts(list(self._long)[::-1])
        texts, nodes = _merge_equal(texts)
        places = nodes[len(numbers) :]
        places[order] = places[: len(order)].copy()
        return Labels(texts), np.concatenate([early, *(places[codes] for codes in self._codes)])


def _merge_equal(texts: list[str]) -> tuple[list[str], Indices]:
    """Cells whose bytes differ may be one label, once quotes and odd spaces are gone."""
    if len(set(texts)) == len(texts):
        return texts, np.arange(len(texts), dtype=np.int32)
    nodes: dict[str, int] = {}
    places = np.array([nodes.setdefault(text, len(nodes)) for text in texts], np.int32)
    return list(nodes), places
