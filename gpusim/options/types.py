"""What options accept. Other libraries' objects go by their shape, so that none is imported."""

from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from typing import Any, Protocol, TypeAlias


class GpusimGraph(Protocol):
    """What `gpusim.graph` returns."""

    def to_networkx(self) -> Any: ...


class LibraryGraph(Protocol):
    """A networkx or igraph graph."""

    def is_directed(self) -> Any: ...


class Array(Protocol):
    """A pandas DataFrame, or a numpy or scipy matrix."""

    @property
    def shape(self) -> Any: ...


class Degrees(Protocol):
    """A distribution from gpusim.theory.degrees."""

    @property
    def support(self) -> Any: ...


class DaskClient(Protocol):
    def scheduler_info(self) -> Any: ...


FilePath: TypeAlias = str | PathLike[str]
GraphSource: TypeAlias = FilePath | GpusimGraph | LibraryGraph | Array
TableSource: TypeAlias = FilePath | Array | Mapping[Any, Any] | Iterable[Any]
NodeSet: TypeAlias = FilePath | Iterable[Any]
Axis: TypeAlias = float | str | Iterable[float]
"""One rate's values: a number, numbers, '0.1,0.3', '0.1:0.5:0.1' or 'log:1e-4:1e-1:7'."""
Progress: TypeAlias = bool | Callable[[float], None]
