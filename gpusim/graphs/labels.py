"""Node labels: always text, but stored as numbers where that is all they are."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from difflib import get_close_matches
from functools import cached_property
from itertools import chain, islice
from typing import overload

import numpy as np

from gpusim.arrays import Indices, Ints
from gpusim.errors import InputError
from gpusim.wording import listed

_BLOCK = 1 << 16
_MOST_COMPARED = 50_000
# Only what prints back as it was typed is a number: 007, +7 and 1e3 are not.
is_whole = re.compile(r"0|[1-9][0-9]{0,17}").fullmatch
# Windows security ids, GUIDs, hashes and long serial numbers.
_is_opaque = re.compile(r"(?i)\bS-1-\d+-\d|[\da-f]{8}(-[\da-f]{4}){3}|[\da-f]{16}").search
_NUMPY_SCALAR = re.compile(r"np\.\w+\(([^()]*)\)")
_POINT_ZERO = re.compile(r"(?<![^(\s])(-?\d+)\.0(?![^,)])")


def _by_value(text: str) -> str:
    """One spelling for Python values that are equal, such as (np.int64(1), 2.0) and (1, 2)."""
    return _POINT_ZERO.sub(r"\1", _NUMPY_SCALAR.sub(r"\1", text))


def _without_case(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()


class Labels(Sequence[str]):
    """Distinct labels in node order. `aliases` are second names that side files may use, and may
    repeat. `originals` are the caller's own node objects, where the graph came from Python."""

    def __init__(
        self,
        values: range | Ints | Sequence[str],
        aliases: "Labels | None" = None,
        originals: Sequence[Hashable] | None = None,
    ):
        if not isinstance(values, range | np.ndarray) and all(map(is_whole, values)):
            values = np.fromiter(map(int, values), np.int64, len(values))
        if isinstance(values, np.ndarray) and values.dtype.kind not in "iu":
            values = [str(value) for value in values]
        self._values = values
        self.aliases, self.originals = aliases, originals

    def __len__(self) -> int:
        return len(self._values)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        if not isinstance(index, slice):
            return str(self._values[index])
        part = self._values[index]
        return list(map(str, part.tolist() if isinstance(part, np.ndarray) else part))

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(self[at : at + _BLOCK] for at in range(0, len(self), _BLOCK))

    def __contains__(self, label: object) -> bool:
        return bool(self.find([str(label)])[0] >= 0)

    def __repr__(self) -> str:
        return f"Labels({', '.join(map(repr, self[:5]))}{', ...' * (len(self) > 5)})"

    @property
    def numbers(self) -> Ints | None:
        """The labels as integers, if every one is a plain whole number."""
        values = self._values
        if isinstance(values, range):
            return np.arange(values.start, values.stop, values.step, dtype=np.int64)
        return np.asarray(values, np.int64) if isinstance(values, np.ndarray) else None

    def count_from(self, first: int) -> bool:
        """Whether the labels are first, first + 1, and so on."""
        numbers = self.numbers
        return numbers is not None and np.array_equal(numbers, np.arange(first, first + len(self)))

    def take(self, nodes: Indices | Ints) -> list[str]:
        """The labels of many nodes at once."""
        values = self._values
        if isinstance(values, np.ndarray):
            return list(map(str, values[nodes].tolist()))
        return [str(values[node]) for node in nodes.tolist()]

    def original(self, node: int) -> Hashable:
        """The caller's own object for this node, or else its label."""
        return self[node] if self.originals is None else self.originals[node]

    def display_name(self, node: int) -> str | None:
        """The name that a file gave beside this node's id, if it says anything more."""
        name = None if self.aliases is None else self.aliases[node]
        return None if not name or name == self[node] or is_whole(name) else name

    def caption(self, node: int) -> str:
        """For people to read: the label with any display name, which replaces an opaque id."""
        label, name = self[node], self.display_name(node)
        if name is None:
            return label
        alone = _is_opaque(label) and name not in self._repeated_aliases
        return name if alone else f"{label} ({name})"

    @cached_property
    def _repeated_aliases(self) -> set[str]:
        return {name for name, count in Counter(self.aliases or ()).items() if count > 1}

    def sorted(self) -> tuple["Labels", Indices | None]:
        """These labels in standard order, and each node's new place (None if none moves)."""
        values = self._values
        if isinstance(values, range) and values.step > 0:
            return self, None
        if (numbers := self.numbers) is not None:
            order = np.argsort(numbers, kind="stable")
        else:
            order = np.array(sorted(range(len(values)), key=values.__getitem__), np.int64)
        if (order[1:] > order[:-1]).all():
            return self, None
        places = np.empty(len(order), np.int32)
        places[order] = np.arange(len(order))
        aliases = None if self.aliases is None else Labels(self.aliases.take(order))
        originals = self.originals and [self.originals[node] for node in order.tolist()]
        in_order = self.take(order) if numbers is None else numbers[order]
        return Labels(in_order, aliases, originals), places

    @cached_property
    def _lookup(self) -> dict[str, int]:
        # macOS and Windows spell accented letters differently; an exact match comes first.
        exact = {label: at for at, label in enumerate(self)}
        accented = (label for label in exact if not label.isascii())
        for label in list(accented):
            exact.setdefault(unicodedata.normalize("NFC", label), exact[label])
        return exact

    def find(self, wanted: Sequence[str]) -> Indices:
        """The node of each label, or -1."""
        if (numbers := self.numbers) is None or not len(numbers):
            known = self._lookup
            found = [known.get(w, known.get(unicodedata.normalize("NFC", w), -1)) for w in wanted]
            return np.array(found, np.int32)
        keys = np.array([int(label) if is_whole(label) else -1 for label in wanted], np.int64)
        order = np.argsort(numbers, kind="stable")
        nodes = order[np.searchsorted(numbers, keys, sorter=order).clip(max=len(order) - 1)]
        return np.where((numbers[nodes] == keys) & (keys >= 0), nodes, -1).astype(np.int32)

    def count_known(self, wanted: Sequence[str]) -> int:
        """How many of these are labels, or else how many are aliases, whichever is more."""
        by_alias = 0 if self.aliases is None else self.aliases.count_known(wanted)
        return max(int((self.find(wanted) >= 0).sum()), by_alias)

    def positions(
        self, wanted: Iterable[object], where: str, lines: Sequence[int] | None = None
    ) -> Indices:
        """The node that each label or alias names. `where` is their origin, for errors."""

        def place(row: int) -> str:
            return where if lines is None else f"{where}, line {lines[row]}"

        texts = list(map(str, wanted))
        nodes = self.find(texts)
        if self.numbers is not None and len(rows := np.flatnonzero(nodes < 0)):
            nodes[rows] = self.find([_by_value(texts[row]) for row in rows])
        for names, spell in self._other_spellings():
            unknown = {row: spell(texts[row]) for row in np.flatnonzero(nodes < 0).tolist()}
            if not unknown:
                break
            matches: dict[str, set[int]] = {text: set() for text in unknown.values()}
            for node, name in chain.from_iterable(map(enumerate, names)):
                if name and (text := spell(name)) in matches:
                    matches[text].add(node)
            for row, text in unknown.items():
                if len(found := sorted(matches[text])) > 1:
                    raise InputError(
                        f"{place(row)}: {texts[row][:200]!r} could be any of the nodes "
                        f"{listed((self[node] for node in found), 4, 200)}. Give one of those."
                    )
                nodes[row] = found[0] if found else -1
        for row in (missing := np.flatnonzero(nodes < 0).tolist()):
            raise InputError(f"{place(row)}: {self._lacks(texts[row][:200], len(missing) - 1)}")
        return nodes

    def _other_spellings(self) -> Iterator[tuple[list["Labels"], Callable[[str], str]]]:
        """Where to look, and how to spell, for what is not a label as it stands."""
        if self.aliases is not None:
            yield [self.aliases], str
        if self.numbers is None:
            yield [self], _by_value
        if self.aliases is not None:
            yield [self, self.aliases], _without_case

    def _lacks(self, label: str, more: int) -> str:
        if not label:
            return "a node's label is blank. Fill it in, or remove the row."
        others = f" (and lacks {more:,} more of these)" if more else ""
        if near := self._nearest(label):
            hint = f"Nearest: {', '.join(map(repr, near))}."
        else:
            examples = (self.caption(n) if _is_opaque(x) else x for n, x in enumerate(self[:3]))
            hint = f"Its labels look like {', '.join(map(repr, examples))}."
        return f"the graph has no node {label!r}{others}. {hint}"

    def _nearest(self, label: str) -> list[str]:
        respelt = label.removesuffix(".0").lstrip("0")
        if respelt in self:
            return [respelt]
        folded = label.casefold()
        pool: Iterable[str] = chain(self, self.aliases or ())
        if len(self) > _MOST_COMPARED:
            start, end = folded[: len(folded) // 2], folded[len(folded) // 2 :]
            alike = (x for x in pool if x.casefold().startswith(start) or x.endswith(end))
            pool = islice(alike, _MOST_COMPARED)
        spellings = {known.casefold(): known for known in pool}
        # People leave the domain out of ALICE@CORP.LOCAL and WEB.CORP.LOCAL.
        longer = [known for known in spellings if known.startswith((f"{folded}@", f"{folded}."))]
        return [spellings[match] for match in longer[:3] or get_close_matches(folded, spellings)]
