"""Stand-ins for heavy modules, so that annotations which name them resolve when asked to."""

from importlib import import_module
from typing import Any


class _Module:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):
            raise AttributeError(attribute)
        return getattr(import_module(self._name), attribute)


figure, pandas, xarray = map(_Module, ("matplotlib.figure", "pandas", "xarray"))
networkx, sparse = map(_Module, ("networkx", "scipy.sparse"))
