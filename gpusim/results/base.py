"""The manners that every result has."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any

from gpusim.options.types import FilePath

if TYPE_CHECKING:
    import pandas
    from matplotlib import figure
else:
    from gpusim.lazy import figure, pandas


class Result(ABC):
    """print() gives the command's report, and every key of `to_dict` is also an attribute."""

    @property
    @abstractmethod
    def seed(self) -> int | None:
        """What repeats the result. None if no random numbers went into it."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """What the command prints with --json."""

    @abstractmethod
    def to_pandas(self) -> "pandas.DataFrame":
        """The result's main table."""

    def plot(self, path: FilePath | None = None) -> "figure.Figure":
        """The result's picture, which is also saved if `path` names a .png, .svg or .pdf file."""
        from gpusim.output import views

        return views.plot(self, path)

    def __str__(self) -> str:
        from gpusim.output import views

        return views.as_text(self)

    def _repr_html_(self) -> str:
        from gpusim.output import views

        return views.as_html(self)

    @cached_property
    def _document(self) -> dict[str, Any]:
        return self.to_dict()

    if not TYPE_CHECKING:  # A type checker should still catch a misspelt attribute.

        def __getattr__(self, name):
            if name[:1] != "_" and not hasattr(type(self), name) and name in self._document:
                return self._document[name]
            return object.__getattribute__(self, name)

        def __dir__(self):
            return sorted({*super().__dir__(), *self._document})
