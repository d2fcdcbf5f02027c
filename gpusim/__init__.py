"""Exact, fast simulation of compromise spreading on vulnerability graphs."""

from importlib import import_module
from typing import TYPE_CHECKING

from gpusim.errors import BackendError, GpusimError, GpusimWarning, InputError, ResourceError

if TYPE_CHECKING:
    from gpusim.analyses.compare import compare
    from gpusim.analyses.ensembles import simulate, sweep
    from gpusim.analyses.harden import harden
    from gpusim.analyses.risk import risk
    from gpusim.analyses.show import show
    from gpusim.analyses.solve import solve
    from gpusim.analyses.tune import tune
    from gpusim.engine.backends.choice import devices
    from gpusim.graphs.graph import Graph
    from gpusim.io.sources import graph
    from gpusim.output.plots import save_plot
    from gpusim.results.simulation import Simulation
    from gpusim.results.sweep import Sweep
    from gpusim.runs.loading import load

# Loaded on first use, so that `gpusim --help` does not wait for numpy.
_HOMES = {
    "Graph": "graphs.graph",
    "Simulation": "results.simulation",
    "Sweep": "results.sweep",
    "devices": "engine.backends.choice",
    "graph": "io.sources",
    "harden": "analyses.harden",
    "load": "runs.loading",
    "show": "analyses.show",
    "save_plot": "output.plots",
    "simulate": "analyses.ensembles",
    "sweep": "analyses.ensembles",
    "solve": "analyses.solve",
    "compare": "analyses.compare",
    "tune": "analyses.tune",
    "risk": "analyses.risk",
}

__all__ = [
    "BackendError",
    "GpusimError",
    "GpusimWarning",
    "Graph",
    "InputError",
    "ResourceError",
    "Simulation",
    "Sweep",
    "compare",
    "devices",
    "graph",
    "harden",
    "load",
    "risk",
    "save_plot",
    "show",
    "simulate",
    "solve",
    "sweep",
    "tune",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("gpusim")
        if name not in _HOMES:
            raise AttributeError(f"module 'gpusim' has no attribute {name!r}")
        return getattr(import_module(f"gpusim.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
